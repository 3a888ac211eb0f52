/** Takes a host's batches, as JSON or as trace text, exactly once each. */
import type { ReceiptAnswer, TraceReceiptAnswer } from '../api/fleet-answers.ts';
import { Problem } from '../api/problems.ts';
import { readBatch } from '../api/read-batch.ts';
import type { Outcome } from '../model/answers.ts';
import { formatTime } from '../model/time.ts';
import { decodeText } from '../trace/decode.ts';
import { TraceReader, type TraceReading } from '../trace/reader.ts';
import type { BatchChange } from './change.ts';
import type { HostState } from './host-state.ts';
import type { Hosts } from './hosts.ts';

export interface Delivery {
  host: string;
  body: Buffer;
  key: string | undefined;
  /** Wall time of arrival. */
  atMs: number;
}

function decide(state: HostState, change: BatchChange): BatchChange | null {
  if (state.hasKey(change.key)) return null;
  if (!state.host.settings.enabled) {
    throw new Problem('host_disabled', 'PUT { "enabled": true } to this host to take its batches.');
  }
  state.host.check(change.batch);
  return change;
}

function receiptFor({ host, key }: Delivery, state: HostState, outcome?: Outcome): ReceiptAnswer {
  if (outcome) return { host, ...outcome, duplicate: false };
  const nothing = { accepted: 0, late: 0, counts: {}, warnings: [] };
  const now = formatTime(state.host.clock);
  return { host, now, ...nothing, duplicate: true, original: state.takenWith(key) };
}

/** The body is decoded in the host's turn, so requests that wait hold only their bytes. */
export function ingestEvents(hosts: Hosts, delivery: Delivery): Promise<ReceiptAnswer> {
  const { host, body, key, atMs } = delivery;
  let change: BatchChange | undefined;
  return hosts.write(
    host,
    (state) => decide(state, (change ??= { kind: 'batch', batch: readBatch(body), body, atMs, key })),
    (state, outcome) => receiptFor(delivery, state, outcome),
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
      reading = reader.read(decodeText(body), { hz: state.host.settings.hz });
      const batch = { ...reading.batch, bootId };
      return decide(state, { kind: 'batch', batch, atMs, key, reader: reader.save() });
    },
    (state, outcome) => {
      const receipt = receiptFor(delivery, state, outcome);
      const { format, lines, ignored, unreadable } = reading;
      const warnings = outcome ? [...reading.warnings, ...outcome.warnings] : [];
      return { ...receipt, warnings, format, lines, ignored, unreadable };
    },
  );
}
