import type { IrqEvent, IrqKind, VectorEvent, VectorKind } from '../../model/events.ts';
import { HOST_LIMITS } from '../../model/limits.ts';
import { NS_PER_MS, nsBetween, type Time } from '../../model/time.ts';
import type { TraceOutput } from '../output.ts';
import { fitsAsName, isTruncatedIrqName, type RecordStatus, type TraceRecord } from '../record.ts';
import { HAS_CPU_IDLE, type CpuFlags } from './cpu-flags.ts';
import { BoundedMap, type HandlerContext } from './handler.ts';
import type { Tasks } from './tasks.ts';

/** A CPU's latest interrupt, for which more handlers may yet run. */
interface LatestIrq {
  irq: number;
  /** When its first handler ran. */
  ts: Time;
  /** A hash of the name of each handler that has run for it. */
  handlers: number[];
}

export type SavedLatestIrqs = [cpu: number, latest: LatestIrq][];

/** The handlers of one interrupt on a shared irq all start within this time of the first. */
const SHARED_WITHIN_NS = NS_PER_MS;
/** Handlers follow each other within microseconds, so few CPUs are between two at any time. */
const MAX_LATEST_IRQS = 256;
const MAX_HANDLERS = 32;

/** The names of clock event devices, such as `arch_timer`, `twd` and `i.MX Timer Tick`. */
const TIMER_NAME = /(?:^|[^a-z])(?:g?p?timer|twd|tick|clockevent|hpet)(?![a-z])/i;
/** The address of a string, where it is printed before the string itself. */
const STRING_ADDRESS = /^0x[\da-f]+:/;
const IPI_NAME = /^IPI(?![a-z])/i;

/** Handles the tracepoints of interrupts: those with an irq number, and vectors, which have none. */
export class Interrupts {
  /** By CPU. */
  readonly #latest: BoundedMap<number, LatestIrq>;
  readonly #out: TraceOutput;
  readonly #flags: CpuFlags;
  readonly #tasks: Tasks;

  constructor(saved: SavedLatestIrqs | undefined, { out, flags, tasks }: HandlerContext) {
    this.#latest = new BoundedMap(MAX_LATEST_IRQS, saved);
    this.#out = out;
    this.#flags = flags;
    this.#tasks = tasks;
  }

  save(): SavedLatestIrqs {
    return [...this.#latest];
  }

  /** `irq_handler_entry: irq=19 name=eth0`. Very old kernels print `handler=` for `name=`. */
  handlerEntry(record: TraceRecord): RecordStatus {
    const { cpu, ts, fields } = record;
    const irq = fields.number('irq');
    if (irq === undefined || irq > HOST_LIMITS.irqNumber) return 'unreadable';
    // The name is required, since a line that ends before it may have lost digits of the number.
    const name = fields.string('name') ?? fields.string('handler');
    if (name === undefined || name.length > HOST_LIMITS.nameLength) return 'unreadable';
    const isTruncated =
      fields.unterminated && (name === '' || isTruncatedIrqName(irq, name, this.#out.irqs));
    if (isTruncated) return 'unreadable';

    this.#tasks.interrupt(record);
    if (this.#joinLatest(record, irq, hashOf(name))) return 'read';
    if (name === '') this.#emit(record, { type: 'irq', cpu, ts, irq, kind: 'device' });
    else this.#emit(record, { type: 'irq', cpu, ts, irq, kind: irqKindOf(name), name });
    return 'read';
  }

  /** x86 has a tracepoint for each vector, so the table gives the name and the kind. */
  vector(record: TraceRecord, name: string, kind: VectorKind): RecordStatus {
    this.#tasks.interrupt(record);
    this.#emit(record, { type: 'vector', cpu: record.cpu, ts: record.ts, name, kind });
    return 'read';
  }

  /** ARM has one tracepoint, which names the reason: `ipi_entry: (Rescheduling interrupts)`. */
  ipiEntry(record: TraceRecord): RecordStatus {
    const reason = record.fields.string('reason') ?? record.fields.string() ?? '';
    const isWhole = reason.startsWith('(') && reason.endsWith(')');
    if (!isWhole && record.fields.unterminated) return 'unreadable';
    const name = isWhole ? reason.slice(1, -1).replace(STRING_ADDRESS, '') : reason;
    return fitsAsName(name) ? this.vector(record, name, 'ipi') : 'unreadable';
  }

  /** After a gap in the trace, the CPU's next handler belongs to a new interrupt. */
  forgetLatest(cpu: number): void {
    this.#latest.delete(cpu);
  }

  /** Where there is no `cpu_idle`, only the task that was interrupted shows that nothing woke. */
  #emit(record: TraceRecord, event: IrqEvent | VectorEvent): void {
    if (!this.#flags.has(record.cpu, HAS_CPU_IDLE) && record.pid) event.inTask = true;
    this.#out.emit(event);
  }

  /**
   * A shared irq logs a record for each of its handlers, and only the first is an interrupt. This
   * returns true if the handler is one more for the CPU's latest interrupt: the irq is the same, it
   * comes soon enough, and it has not run yet. Otherwise the record becomes the latest interrupt.
   */
  #joinLatest({ cpu, ts }: TraceRecord, irq: number, handler: number): boolean {
    const latest = this.#latest.get(cpu);
    const joins =
      latest?.irq === irq &&
      Math.abs(nsBetween(latest.ts, ts)) <= SHARED_WITHIN_NS &&
      latest.handlers.length < MAX_HANDLERS &&
      !latest.handlers.includes(handler);
    if (joins) latest.handlers.push(handler);
    else this.#latest.set(cpu, { irq, ts, handlers: [handler] });
    return joins;
  }
}

function irqKindOf(name: string): IrqKind {
  if (IPI_NAME.test(name)) return 'ipi';
  return TIMER_NAME.test(name) ? 'timer' : 'device';
}

/** 32-bit FNV-1a. Saved readers hold these hashes, so the function must stay as it is. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5 | 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return hash;
}
