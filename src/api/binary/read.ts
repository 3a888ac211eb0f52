/** The bytes of a binary batch to a `Batch`, or to a `Problem` that says what is wrong. */
import type { Batch, BinaryEvents, IrqColumns } from '../../model/events.ts';
import { type Sliced, atOnce } from '../../model/sliced.ts';
import { nsBetween } from '../../model/time.ts';
import { decodeBatch, decodeBatchSliced, MAX_OFFSET_NS } from '../decode-batch.ts';
import { invalidBatch } from '../batch-errors.ts';
import { headAsJson, rowsAsJson } from './as-json.ts';
import { checkColumns } from './check-columns.ts';
import { copyOf, eventReader } from './event-reader.ts';
import { partsOf } from './parts.ts';

/** The batch reads its events from `bytes`, which must not change while it is in use. */
export function readBinaryBatch(bytes: Buffer): Batch {
  return atOnce(readBinaryBatchSliced(bytes));
}

export function* readBinaryBatchSliced(bytes: Buffer): Sliced<Batch> {
  const parts = yield* partsOf(bytes);
  const headJson = headAsJson(parts);
  const head = decodeBatch(headJson);
  const checked = head && (yield* checkColumns(parts));
  if (!checked) {
    const body = { ...headJson, events: yield* rowsAsJson(parts) };
    const batch = yield* decodeBatchSliced(body);
    if (batch) return batch;
    throw invalidBatch(body);
  }
  const { length } = parts;
  const binary: BinaryEvents = {
    length,
    ...checked,
    reader: () => eventReader(parts),
    toArray() {
      const next = eventReader(parts);
      return Array.from({ length }, () => copyOf(next()));
    },
  };
  const irqs = asIrqColumns(binary);
  return irqs ? { ...head, irqs } : { ...head, binary };
}

/** The model has a quicker way for a batch of nothing but device interrupts without names. */
function asIrqColumns(binary: BinaryEvents): IrqColumns | undefined {
  const { length, counts } = binary;
  if (counts.irq !== length) return undefined;
  const base = binary.reader()().ts;
  const column = () => new Array<number>(length);
  const [offsetNs, cpu, irq] = [column(), column(), column()];
  const next = binary.reader();
  for (let i = 0; i < length; i++) {
    const event = next();
    const afterNs = nsBetween(base, event.ts);
    if (event.type !== 'irq' || event.kind !== 'device' || afterNs > MAX_OFFSET_NS)
      return undefined;
    if (event.name !== undefined || event.inTask !== undefined) return undefined;
    offsetNs[i] = afterNs;
    cpu[i] = event.cpu;
    irq[i] = event.irq;
  }
  return { base, offsetNs, cpu, irq };
}
