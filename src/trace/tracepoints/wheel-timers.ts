import type { Time } from '../../model/time.ts';
import { wheelExpiry } from '../../model/timers/wheel.ts';
import { BoundedMap } from '../bounded-map.ts';
import type { HandlerContext } from './handler.ts';
import type { RecordStatus, TraceRecord } from '../record.ts';
import { standInId, type TimerEvents } from './timer-events.ts';
import { parseWheelStart, type WheelStart } from './timer-start.ts';

interface WheelTimer {
  start: WheelStart;
  name: string | null;
}

export interface SavedWheelTimers {
  /** The timers that wait for the tick rate to be known, by id. */
  held: [id: string, timer: WheelTimer][];
  /** The tool has printed other flags than the misprint, so it gets them right. */
  flagsVary: boolean;
}

const ID = 'timer';
const MISPRINTED_FLAGS = 'D|P|I';
/** The tick rate is known within a tenth of a second or so, and few timers are armed in that time. */
const MAX_HELD = 256;

/** Reads the `timer_*` tracepoints, whose times are in jiffies. */
export class WheelTimers {
  readonly #context: HandlerContext;
  readonly #timers: TimerEvents;
  readonly #held: BoundedMap<string, WheelTimer>;
  #flagsVary: boolean;

  constructor(saved: SavedWheelTimers | undefined, context: HandlerContext, timers: TimerEvents) {
    this.#context = context;
    this.#timers = timers;
    this.#held = new BoundedMap(MAX_HELD, saved?.held);
    this.#flagsVary = saved?.flagsVary ?? false;
  }

  save(): SavedWheelTimers {
    return { held: [...this.#held], flagsVary: this.#flagsVary };
  }

  get isHolding(): boolean {
    return this.#held.size > 0;
  }

  start(record: TraceRecord): RecordStatus {
    const label = this.#timers.label(record, ID);
    const flags = record.fields.word('flags');
    const start = parseWheelStart(record, flags);
    if (label === undefined || start === undefined) return 'unreadable';
    if (this.#isMisprint(record, flags)) {
      start.kind = 'unknown';
      this.#context.out.warn('misprintedFlags');
    }
    const id =
      label.id ?? standInId(label.name, start.owner, start.bucket ?? start.now + start.timeout);
    this.#release(id);
    this.#observe(record.ts, start.now);
    this.#arm(record.ts, id, { start, name: label.name ?? null });
    return 'read';
  }

  cancel(record: TraceRecord): RecordStatus {
    const label = this.#timers.label(record, ID);
    if (label === undefined) return 'unreadable';
    if (label.id === null) return 'ignored';
    this.#release(label.id);
    this.#timers.cancel(record, label.id);
    return 'read';
  }

  expire(record: TraceRecord): RecordStatus {
    const label = this.#timers.label(record, ID);
    const now = record.fields.jiffies('now');
    if (label === undefined || now === undefined) return 'unreadable';
    if (record.fields.mayBeTruncated('now') && !this.#context.jiffies.isPlausible(now))
      return 'unreadable';
    const id = label.id ?? this.#standInForExpiry(record, label.name, now);
    this.#release(id);
    this.#observe(record.ts, now);
    this.#timers.expire(record, id, label.name);
    return 'read';
  }

  /** The wheel's own clock, `baseclk`, is the bucket that is being run. */
  #standInForExpiry(record: TraceRecord, name: string | undefined, now: number): string {
    const owner = this.#context.pulls.ownerFor(record.cpu) ?? record.cpu;
    return standInId(name, owner, record.fields.jiffies('baseclk') ?? now);
  }

  /** The kernel's own text is always right. Tools that decode its buffers may not be. */
  #isMisprint(record: TraceRecord, flags: string | undefined): boolean {
    if (record.tool === 'ftrace' || flags === undefined) return false;
    if (flags !== MISPRINTED_FLAGS && !record.fields.unterminated) this.#flagsVary = true;
    return flags === MISPRINTED_FLAGS && !this.#flagsVary;
  }

  #release(id: string): void {
    if (this.isHolding) this.#held.delete(id);
  }

  #observe(ts: Time, now: number): void {
    const { jiffies } = this.#context;
    jiffies.observe(ts, now);
    if (!this.isHolding || jiffies.hz === null) return;
    const held = [...this.#held];
    this.#held.clear();
    for (const [id, timer] of held) this.#arm(ts, id, timer);
  }

  #arm(ts: Time, id: string, timer: WheelTimer): void {
    const { jiffies } = this.#context;
    const { owner, kind, now, timeout, bucket } = timer.start;
    const { hz } = jiffies;
    const expires = hz && jiffies.timeOf(bucket ?? wheelExpiry(now + timeout, now, hz));
    if (expires) this.#timers.arm(owner, ts, id, expires, kind, timer.name ?? undefined);
    else this.#held.set(id, timer);
  }
}
