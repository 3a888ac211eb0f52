import type { TimerEvent, TimerKind } from '../../model/events.ts';
import { ownCopy } from '../../model/names.ts';
import { NS_PER_MS, nsBetween, type Time } from '../../model/time.ts';
import type { TraceOutput } from '../output.ts';
import { fitsAsName, type RecordFields, type TraceRecord } from '../record.ts';
import type { Tasks } from './tasks.ts';

/** Which timer a record is about. */
export interface TimerIdentity {
  /** Null if the kernel hides its addresses. */
  id: string | null;
  /** The name of its callback, where the record gives one. */
  name: string | undefined;
}

/** What is printed in place of an address that the kernel will not show. */
const HIDDEN_ID = /^(?:\(_*ptrval_*\)|(?:0x)?0+|\(nil\)|\(null\))$/;
/**
 * A cancel within this time before an expiry is the kernel dequeuing the timer. An earlier one was
 * a real cancel, after which the timer was armed again by a record that the trace lacks.
 */
export const DEQUEUE_NS = NS_PER_MS;
/** Perfetto prints the index of a symbol in its own table. An address has more digits. */
const MAX_INDEX_DIGITS = 6;
/** Keeps an id that is made from a name within the limit for ids. */
const MAX_NAME_IN_ID = 200;

/** Identifies timers and emits their events, for wheel timers and highres timers alike. */
export class TimerEvents {
  readonly #out: TraceOutput;
  readonly #tasks: Tasks;
  /**
   * By timer id, the index in the output of its last cancel, until it is armed again. It is not
   * saved, and the limit on a batch's events bounds it. An entry is set to undefined and not
   * deleted, because deleting and adding the same few keys keeps V8 rehashing.
   */
  readonly #cancels = new Map<string, number | undefined>();

  constructor(out: TraceOutput, tasks: Tasks) {
    this.#tasks = tasks;
    this.#out = out;
  }

  /** Reads the timer's id from the field `key`, and its name. Undefined if either is unusable. */
  identify({ fields }: TraceRecord, key: string): TimerIdentity | undefined {
    const id = fields.word(key);
    const name = functionOf(fields);
    if (!fitsAsName(id) || (name !== undefined && !fitsAsName(name))) return undefined;
    if (!isHidden(id)) return { id, name };
    this.#out.warn('hiddenIds');
    return { id: null, name };
  }

  /** `byTask` is the name of the task that armed it, and `pid` its id. */
  arm(
    cpu: number,
    ts: Time,
    id: string,
    expires: Time,
    kind: TimerKind,
    name?: string,
    byTask?: string,
    pid?: number,
  ): void {
    if (this.#cancels.has(id)) this.#cancels.set(id, undefined);
    let event: TimerEvent;
    if (name === undefined) event = { type: 'timer', cpu, ts, id, expires, kind };
    else if (pid === undefined) event = { type: 'timer', cpu, ts, id, expires, kind, name };
    else event = { type: 'timer', cpu, ts, id, expires, kind, name, pid };
    if (byTask !== undefined) event.byTask = byTask;
    this.#out.emit(event);
  }

  cancel({ cpu, ts }: TraceRecord, id: string): void {
    this.#cancels.set(id, this.#out.emit({ type: 'timerCancel', cpu, ts, id }));
  }

  /**
   * Emits an expiry. The kernel dequeues a timer in order to run it, and logs that as a cancel, so
   * a cancel just before it on the same CPU is retracted. One in an earlier piece cannot be.
   */
  expire(record: TraceRecord, id: string, name?: string): void {
    const { cpu, ts } = record;
    this.#tasks.interrupt(record);
    const index = this.#cancels.get(id);
    if (index !== undefined) {
      const cancel = this.#out.at(index);
      if (cancel?.cpu === cpu && nsBetween(cancel.ts, ts) <= DEQUEUE_NS) this.#out.retract(index);
    }
    if (name === undefined) this.#out.emit({ type: 'timerExpire', cpu, ts, id });
    else this.#out.emit({ type: 'timerExpire', cpu, ts, id, name });
  }
}

/** Its first character nearly always tells, and is far quicker to look at. */
function isHidden(id: string): boolean {
  const first = id[0];
  return (first === '(' || first === '0') && HIDDEN_ID.test(id);
}

/**
 * An id for a timer whose own is hidden. Timers with the same callback, CPU and expiry get the same
 * id, which loses nothing, since together they cause one wakeup.
 */
export function syntheticId(name: string | undefined, cpu: number, due: number | string): string {
  return ownCopy(`${name?.slice(0, MAX_NAME_IN_ID) ?? 'timer'}@${cpu}:${due}`);
}

/** The name of a timer's callback, where the record gives one. */
export function functionOf(fields: RecordFields): string | undefined {
  const symbol = fields.word('function');
  if (!symbol || (symbol.length <= MAX_INDEX_DIGITS && /^\d+$/.test(symbol))) return undefined;
  return withoutOffset(symbol);
}

/** trace-cmd prints `tick_sched_timer/0x0`, and some kernels `tick_sched_timer+0x0/0x90`. */
function withoutOffset(symbol: string): string {
  const at = symbol.indexOf('0x', 2);
  return at > 0 && '+/'.includes(symbol.charAt(at - 1)) ? ownCopy(symbol.slice(0, at - 1)) : symbol;
}
