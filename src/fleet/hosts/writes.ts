/** What each kind of write asks of a host, and what it is answered. A batch is taken exactly once. */
import type { HostAnswer, ReceiptAnswer, TraceReceiptAnswer } from '../../api/fleet-answers.ts';
import { Problem } from '../../api/problems.ts';
import { readBatchSliced } from '../../api/read-batch.ts';
import type { BatchResult } from '../../model/answers.ts';
import type { SettingsChange } from '../../model/settings.ts';
import type { Sliced } from '../../model/sliced.ts';
import { formatTime } from '../../model/time.ts';
import { TraceReader } from '../../trace/reader.ts';
import { bufferOf } from '../bytes.ts';
import { type BatchChange, type HostChange, type HostRecord, lostIn } from './host-record.ts';
import { describeHost, type RequestContext } from './queries.ts';

interface BatchWrite {
  body: Uint8Array;
  /** The request's `Idempotency-Key`. */
  key: string | undefined;
}

/** Plain data, so that it can be sent to the thread that the host is on. */
export type Write = RequestContext &
  (
    | ({ kind: 'events' } & BatchWrite)
    | ({ kind: 'trace'; bootId: string | undefined; tasks: boolean | undefined } & BatchWrite)
    | { kind: 'settings'; settings: SettingsChange }
    | { kind: 'forgetIrq'; irq: number }
  );

export interface WriteAnswers {
  events: ReceiptAnswer;
  trace: TraceReceiptAnswer;
  settings: HostAnswer;
  forgetIrq: undefined;
}

export type WriteAnswer = WriteAnswers[Write['kind']];

export interface DecodedWrite {
  change: HostChange;
  /** Call this once the change is applied, or with no result if it turned out to be a repeat. */
  answer: (record: HostRecord, result?: BatchResult) => WriteAnswer;
}

export function unknownHost(name: string): Problem {
  const detail = `There is no host named ${JSON.stringify(name)}. Send it events, or see GET /v1/hosts.`;
  return new Problem('unknown_host', detail);
}

/** Throws if the body cannot be read. Only a trace depends on `record`, whose stream it continues. */
export function* decodeWrite(write: Write, record: HostRecord): Sliced<DecodedWrite> {
  switch (write.kind) {
    case 'events': {
      const { atMs, key } = write;
      const body = bufferOf(write.body);
      const batch = yield* readBatchSliced(body);
      const change: BatchChange = { kind: 'batch', batch, body, atMs, key };
      return { change, answer: (record, result) => receiptFor(write.name, change, record, result) };
    }
    case 'trace':
      return decodeTrace(write, record);
    case 'settings':
      return {
        change: { kind: 'settings', settings: write.settings },
        answer: (record) => describeHost(record, write),
      };
    case 'forgetIrq':
      return { change: { kind: 'forgetIrq', irq: write.irq }, answer: () => undefined };
  }
}

/** Throws if the host must refuse the change. It changes nothing. */
export function checkChange({ host }: HostRecord, change: HostChange): void {
  if (change.kind === 'forgetIrq' && !host.hasIrq(change.irq)) {
    throw new Problem('unknown_irq', `This host has reported no irq ${change.irq}. See its /irqs.`);
  }
  if (change.kind !== 'batch') return;
  if (!host.settings.enabled) {
    throw new Problem('host_disabled', 'PUT { "enabled": true } to this host to take its batches.');
  }
  host.check(change.batch);
}

function decodeTrace(
  { name, body, atMs, key, bootId, tasks }: Write & { kind: 'trace' },
  record: HostRecord,
): DecodedWrite {
  const reader = new TraceReader(record.readerFor(bootId));
  const reading = reader.read(bufferOf(body), { hz: record.host.settings.hz, tasks });
  const batch = { ...reading.batch, bootId };
  const change: BatchChange = { kind: 'batch', batch, atMs, key, reader: reader.save() };
  return {
    change,
    answer(record, result) {
      const receipt = receiptFor(name, change, record, result);
      const { format, lines, ignored, unreadable, hasTaskNames } = reading;
      const warnings = result ? [...reading.warnings, ...result.warnings] : [];
      return { ...receipt, warnings, format, lines, ignored, unreadable, hasTaskNames };
    },
  };
}

function receiptFor(
  host: string,
  { batch, key }: BatchChange,
  record: HostRecord,
  result: BatchResult | undefined,
): ReceiptAnswer {
  if (result) {
    return { host, ...result, lost: result.counts.lost ? lostIn(batch) : 0, duplicate: false };
  }
  const nothing = { accepted: 0, late: 0, counts: {}, warnings: [], lost: 0 };
  const now = formatTime(record.host.clock);
  return { host, now, ...nothing, duplicate: true, original: record.countsOfLatest(key) };
}
