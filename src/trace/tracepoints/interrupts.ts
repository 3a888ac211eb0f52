import type { IrqKind, VectorKind } from '../../model/events.ts';
import { HOST_LIMITS } from '../../model/limits.ts';
import { NS_PER_MS, nsBetween, type Time } from '../../model/time.ts';
import { BoundedMap } from '../bounded-map.ts';
import { isCutName } from '../cut-off.ts';
import type { TraceOutput } from '../output.ts';
import { isName, type RecordStatus, type TraceRecord } from '../record.ts';

/** A CPU's latest interrupt, and a hash of the name of each handler that has run for it. */
interface OpenIrq {
  irq: number;
  ts: Time;
  handlers: number[];
}

export type SavedInterrupts = [cpu: number, open: OpenIrq][];

const SHARED_WITHIN_NS = NS_PER_MS;
/** Handlers follow each other within microseconds, so few CPUs are between two at any time. */
const MAX_OPEN_IRQS = 256;
const MAX_HANDLERS = 32;

const TIMER_NAME = /(?:^|[^a-z])(?:g?p?timer|twd|tick|clockevent|hpet)(?![a-z])/i;
const IPI_NAME = /^IPI(?![a-z])/i;

/** Reads numbered interrupts and vectors. */
export class Interrupts {
  readonly #open: BoundedMap<number, OpenIrq>;
  readonly #out: TraceOutput;

  constructor(saved: SavedInterrupts | undefined, out: TraceOutput) {
    this.#open = new BoundedMap(MAX_OPEN_IRQS, saved);
    this.#out = out;
  }

  save(): SavedInterrupts {
    return [...this.#open];
  }

  handlerEntry(record: TraceRecord): RecordStatus {
    const { cpu, ts, fields } = record;
    const irq = fields.number('irq');
    if (irq === undefined || irq > HOST_LIMITS.irqNumber) return 'unreadable';
    // The name is what shows that the number before it is whole.
    const name = fields.string('name') ?? fields.string('handler');
    if (name === undefined || name.length > HOST_LIMITS.nameLength) return 'unreadable';
    const isCut = fields.unterminated && (name === '' || isCutName(irq, name, this.#out.irqs));
    if (isCut) return 'unreadable';

    if (this.#joinsOpenIrq(record, irq, hashOf(name))) return 'read';
    if (name === '') this.#out.emit({ type: 'irq', cpu, ts, irq, kind: 'device' });
    else this.#out.emit({ type: 'irq', cpu, ts, irq, kind: kindOf(name), name });
    return 'read';
  }

  vector({ cpu, ts }: TraceRecord, name: string, kind: VectorKind): RecordStatus {
    this.#out.emit({ type: 'vector', cpu, ts, name, kind });
    return 'read';
  }

  /** ARM names the reason: `ipi_entry: (Rescheduling interrupts)`. */
  ipiEntry(record: TraceRecord): RecordStatus {
    const reason = record.fields.string('reason') ?? record.fields.string() ?? '';
    const isWhole = reason.startsWith('(') && reason.endsWith(')');
    if (!isWhole && record.fields.unterminated) return 'unreadable';
    const name = isWhole ? reason.slice(1, -1) : reason;
    return isName(name) ? this.vector(record, name, 'ipi') : 'unreadable';
  }

  /** After a hole in the trace, the next handler belongs to a new interrupt. */
  close(cpu: number): void {
    this.#open.delete(cpu);
  }

  /** A shared irq logs a line for each of its handlers, and only the first is an interrupt. */
  #joinsOpenIrq({ cpu, ts }: TraceRecord, irq: number, handler: number): boolean {
    const open = this.#open.get(cpu);
    const joins =
      open?.irq === irq &&
      Math.abs(nsBetween(open.ts, ts)) <= SHARED_WITHIN_NS &&
      open.handlers.length < MAX_HANDLERS &&
      !open.handlers.includes(handler);
    if (joins) open.handlers.push(handler);
    else this.#open.set(cpu, { irq, ts, handlers: [handler] });
    return joins;
  }
}

function kindOf(name: string): IrqKind {
  if (IPI_NAME.test(name)) return 'ipi';
  return TIMER_NAME.test(name) ? 'timer' : 'device';
}

/** 32-bit FNV-1a. Saved readers hold these hashes, so the function must stay as it is. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash;
}
