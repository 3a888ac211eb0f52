import type { TimerKind } from '../../model/events.ts';
import { NS_PER_MS, nsBetween, type Time } from '../../model/time.ts';
import type { TraceOutput } from '../output.ts';
import { isName, type TraceRecord } from '../record.ts';

/** Which timer a line is about. */
export interface TimerLabel {
  /** Null if the kernel hides its addresses. */
  id: string | null;
  /** Its callback, where the line gives one. */
  name: string | undefined;
}

const HIDDEN_ID = /^(?:\(_*ptrval_*\)|(?:0x)?0+|\(nil\)|\(null\))$/;
/** A cancel longer than this before an expiry was a real one, and the re-arming went unseen. */
const DEQUEUE_NS = NS_PER_MS;
/** Keeps an id that is made from a name within the limit for ids. */
const MAX_NAME_IN_ID = 200;

/** The part of reading timers that the wheel and highres timers have in common. */
export class TimerEvents {
  readonly #out: TraceOutput;
  /**
   * Where each timer's cancel was emitted, until it is armed again. The limit on events bounds it.
   * Entries are blanked, because deleting and adding the same few keys keeps V8 rehashing.
   */
  readonly #cancels = new Map<string, number | undefined>();

  constructor(out: TraceOutput) {
    this.#out = out;
  }

  /** Reads the timer's id from the field `key`, and its name. Undefined if either is unusable. */
  label({ fields }: TraceRecord, key: string): TimerLabel | undefined {
    const id = fields.word(key);
    const symbol = fields.word('function');
    const name = symbol ? withoutOffset(symbol) : undefined;
    if (!isName(id) || (symbol && !isName(name))) return undefined;
    if (!HIDDEN_ID.test(id)) return { id, name };
    this.#out.warn('hiddenIds');
    return { id: null, name };
  }

  arm(cpu: number, ts: Time, id: string, expires: Time, kind: TimerKind, name?: string): void {
    if (this.#cancels.has(id)) this.#cancels.set(id, undefined);
    if (name === undefined) this.#out.emit({ type: 'timer', cpu, ts, id, expires, kind });
    else this.#out.emit({ type: 'timer', cpu, ts, id, expires, kind, name });
  }

  cancel({ cpu, ts }: TraceRecord, id: string): void {
    this.#cancels.set(id, this.#out.emit({ type: 'timerCancel', cpu, ts, id }));
  }

  /** The kernel dequeues a timer in order to run it, and logs that as a cancel. It was none. */
  expire({ cpu, ts }: TraceRecord, id: string, name?: string): void {
    const place = this.#cancels.get(id);
    if (place !== undefined) {
      const cancel = this.#out.at(place);
      if (cancel?.cpu === cpu && nsBetween(cancel.ts, ts) <= DEQUEUE_NS) this.#out.retract(place);
    }
    if (name === undefined) this.#out.emit({ type: 'timerExpire', cpu, ts, id });
    else this.#out.emit({ type: 'timerExpire', cpu, ts, id, name });
  }
}

/** Stands in for a hidden id. Timers that agree in all three parts are one wakeup anyway. */
export function standInId(name: string | undefined, cpu: number, due: number | string): string {
  return `${name?.slice(0, MAX_NAME_IN_ID) ?? 'timer'}@${cpu}:${due}`;
}

/** trace-cmd prints `tick_sched_timer/0x0`, and some kernels `tick_sched_timer+0x0/0x90`. */
function withoutOffset(symbol: string): string {
  const at = symbol.indexOf('0x', 2);
  return at > 0 && '+/'.includes(symbol.charAt(at - 1)) ? symbol.slice(0, at - 1) : symbol;
}
