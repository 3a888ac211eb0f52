/** Takes a host's batches, as JSON or as trace text, exactly once each. */
import type { ReceiptAnswer, TraceReceiptAnswer } from '../api/fleet-answers.ts';
import { Problem } from '../api/problems.ts';
import { readBatch } from '../api/read-batch.ts';
import type { BatchResult } from '../model/answers.ts';
import type { Batch, HostEvent } from '../model/events.ts';
import { formatTime } from '../model/time.ts';
import { TraceReader, type TraceReading } from '../trace/reader.ts';
import type { BatchChange } from './change.ts';
import type { HostRecord } from './host-record.ts';
import type { Hosts } from './hosts.ts';

export interface Delivery {
  host: string;
  body: Buffer;
  key: string | undefined;
  /** Wall time of arrival. */
  atMs: number;
}

function decide(state: HostRecord, change: BatchChange): BatchChange | null {
  if (state.hasKey(change.key)) return null;
  if (!state.host.settings.enabled) {
    throw new Problem('host_disabled', 'PUT { "enabled": true } to this host to take its batches.');
  }
  state.host.check(change.batch);
  return change;
}

function lostIn({ events }: Batch): number {
  const lostAt = (event: HostEvent) => (event.type === 'lost' ? event.count || 1 : 0);
  const lost = events.reduce((sum, event) => sum + lostAt(event), 0);
  return Math.min(lost, Number.MAX_SAFE_INTEGER);
}

function receiptFor(
  { host, key }: Delivery,
  batch: Batch,
  state: HostRecord,
  outcome: BatchResult | undefined,
): ReceiptAnswer {
  if (outcome) {
    return { host, ...outcome, lost: outcome.counts.lost ? lostIn(batch) : 0, duplicate: false };
  }
  const nothing = { accepted: 0, late: 0, counts: {}, warnings: [], lost: 0 };
  const now = formatTime(state.host.clock);
  return { host, now, ...nothing, duplicate: true, original: state.takenWith(key) };
}

/** The body is decoded in the host's turn, so requests that wait hold only their bytes. */
export function ingestEvents(hosts: Hosts, delivery: Delivery): Promise<ReceiptAnswer> {
  const { host, body, key, atMs } = delivery;
  let batch: Batch;
  return hosts.write(
    host,
    (state) => {
      batch ??= readBatch(body);
      return decide(state, { kind: 'batch', batch, body, atMs, key });
    },
    (state, outcome) => receiptFor(delivery, batch, state, outcome),
  );
}

export function ingestTrace(
  hosts: Hosts,
  delivery: Delivery,
  bootId: string | undefined,
): Promise<TraceReceiptAnswer> {
  const { host, body, key, atMs } = delivery;
  let reading: TraceReading;
  return hosts.write(
    host,
    (state) => {
      const reader = new TraceReader(state.readerFor(bootId));
      reading = reader.read(body, { hz: state.host.settings.hz });
      const batch = { ...reading.batch, bootId };
      return decide(state, { kind: 'batch', batch, atMs, key, reader: reader.save() });
    },
    (state, outcome) => {
      const receipt = receiptFor(delivery, reading.batch, state, outcome);
      const { format, lines, ignored, unreadable } = reading;
      const warnings = outcome ? [...reading.warnings, ...outcome.warnings] : [];
      return { ...receipt, warnings, format, lines, ignored, unreadable };
    },
  );
}
