/** Takes a host's batches, as JSON or as traces, exactly once each. */
import type { ReceiptAnswer, TraceReceiptAnswer } from '../api/fleet-answers.ts';
import { Problem } from '../api/problems.ts';
import { readBatch } from '../api/read-batch.ts';
import type { BatchResult } from '../model/answers.ts';
import type { Batch, HostEvent } from '../model/events.ts';
import { formatTime } from '../model/time.ts';
import { TraceReader, type TraceReading } from '../trace/reader.ts';
import type { BatchChange, HostRecord } from './hosts/host-record.ts';
import type { HostManager } from './hosts/host-manager.ts';

export interface IngestRequest {
  host: string;
  body: Buffer;
  key: string | undefined;
  /** Wall time of arrival. */
  atMs: number;
}

export interface TraceOptions {
  bootId?: string;
  /** Reads the names of tasks. */
  tasks?: boolean;
}

/** Gives null for a repeated key, and throws if the host must refuse the batch. */
function checkBatchChange(record: HostRecord, change: BatchChange): BatchChange | null {
  if (record.hasKey(change.key)) return null;
  if (!record.host.settings.enabled) {
    throw new Problem('host_disabled', 'PUT { "enabled": true } to this host to take its batches.');
  }
  record.host.check(change.batch);
  return change;
}

/** The events that a batch reports as dropped: at least 1 for each gap. */
function lostIn({ events }: Batch): number {
  const lostAt = (event: HostEvent) => (event.type === 'lost' ? event.count || 1 : 0);
  const lost = events.reduce((sum, event) => sum + lostAt(event), 0);
  return Math.min(lost, Number.MAX_SAFE_INTEGER);
}

function receiptFor(
  { host, key }: IngestRequest,
  batch: Batch,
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

/** The body is decoded at the head of the host's queue, so waiting requests hold only their bytes. */
export function ingestEvents(hosts: HostManager, request: IngestRequest): Promise<ReceiptAnswer> {
  const { host, body, key, atMs } = request;
  let batch: Batch;
  return hosts.write(
    host,
    (record) => {
      batch ??= readBatch(body);
      return checkBatchChange(record, { kind: 'batch', batch, body, atMs, key });
    },
    (record, result) => receiptFor(request, batch, record, result),
  );
}

export function ingestTrace(
  hosts: HostManager,
  request: IngestRequest,
  { bootId, tasks }: TraceOptions,
): Promise<TraceReceiptAnswer> {
  const { host, body, key, atMs } = request;
  let reading: TraceReading;
  return hosts.write(
    host,
    (record) => {
      const reader = new TraceReader(record.readerFor(bootId));
      reading = reader.read(body, { hz: record.host.settings.hz, tasks });
      const batch = { ...reading.batch, bootId };
      return checkBatchChange(record, { kind: 'batch', batch, atMs, key, reader: reader.save() });
    },
    (record, result) => {
      const receipt = receiptFor(request, reading.batch, record, result);
      const { format, lines, ignored, unreadable, hasTaskNames } = reading;
      const warnings = result ? [...reading.warnings, ...result.warnings] : [];
      return { ...receipt, warnings, format, lines, ignored, unreadable, hasTaskNames };
    },
  );
}
