import { HOST_LIMITS } from '../../model/limits.ts';
import type { Time } from '../../model/time.ts';
import { Jiffies, type SavedJiffies } from '../clocks/jiffies.ts';
import { TimerClock, type SavedTimerClock } from '../clocks/timer-clock.ts';
import type { TraceOutput } from '../output.ts';
import type { Gap, RecordStatus, TraceRecord } from '../record.ts';
import { CpuStates, type SavedCpuStates } from './cpu-states.ts';
import type { HandlerContext } from './handler.ts';
import { HighresTimers } from './highres-timers.ts';
import { Interrupts, type SavedLatestIrqs } from './interrupts.ts';
import { Pulls, type SavedPulls } from './pulls.ts';
import { TRACEPOINTS, type Dispatch, type Handlers } from './table.ts';
import { TimerEvents } from './timer-events.ts';
import { WheelTimers, type SavedWheelTimers } from './wheel-timers.ts';

/** A part that is absent starts afresh, so state from before a part was added still opens. */
export interface SavedTracepoints {
  clock?: SavedTimerClock;
  jiffies?: SavedJiffies;
  pulls?: SavedPulls;
  interrupts?: SavedLatestIrqs;
  cpus?: SavedCpuStates;
  wheel?: SavedWheelTimers;
  /** The stored name of `lastTs`. */
  ts?: Time | null;
  /** The stored name of `earlyGaps`. */
  holes?: Gap[];
}

const MAX_EARLY_GAPS = 64;

/** A map, since a trace may name an event `constructor`, which every object has. */
const DISPATCH = new Map<string, Dispatch>(Object.entries(TRACEPOINTS));

/**
 * Turns records into events, by handing each to the handler of its tracepoint. Every format of
 * records ends here. An interpreter serves one piece of a trace, and is given its records in time
 * order. The interpreter of the next piece is made from its `save()`.
 */
export class TracepointInterpreter {
  readonly #context: HandlerContext;
  readonly #handlers: Handlers;
  readonly #hzSetting: number | null;
  /** The time of the last record, or null before the first. */
  #lastTs: Time | null;
  /** The gaps that came before the first record, and wait for its time. */
  readonly #earlyGaps: Gap[];

  /** `saved` is changed in place, so a caller that may need it again passes a copy. */
  constructor(saved: SavedTracepoints, out: TraceOutput, hzSetting: number | null) {
    const clock = new TimerClock(saved.clock);
    const jiffies = new Jiffies(saved.jiffies, clock, hzSetting);
    const context = { out, clock, jiffies, pulls: new Pulls(saved.pulls, out) };
    const timers = new TimerEvents(out);
    this.#context = context;
    this.#handlers = {
      interrupts: new Interrupts(saved.interrupts, out),
      cpus: new CpuStates(saved.cpus, context),
      wheel: new WheelTimers(saved.wheel, context, timers),
      highres: new HighresTimers(context, timers),
    };
    this.#hzSetting = hzSetting;
    this.#lastTs = saved.ts ?? null;
    this.#earlyGaps = saved.holes ?? [];
  }

  save(): Required<SavedTracepoints> {
    return {
      clock: this.#context.clock.save(),
      jiffies: this.#context.jiffies.save(),
      pulls: this.#context.pulls.save(),
      interrupts: this.#handlers.interrupts.save(),
      cpus: this.#handlers.cpus.save(),
      wheel: this.#handlers.wheel.save(),
      ts: this.#lastTs,
      holes: this.#earlyGaps,
    };
  }

  /** The tick rate that the trace shows, whatever the host's setting. */
  get learnedHz(): number | null {
    return this.#context.jiffies.learnedHz;
  }

  /** Takes the records of every tracepoint, since even one that is ignored tells the time. */
  readRecord(record: TraceRecord): RecordStatus {
    if (!isCpu(record.cpu)) return 'unreadable';
    this.#lastTs = record.ts;
    if (this.#earlyGaps.length > 0) for (const gap of this.#earlyGaps.splice(0)) this.readGap(gap);
    this.#context.pulls.endOverdue(record.ts);
    return DISPATCH.get(record.name)?.(this.#handlers, record) ?? 'ignored';
  }

  /** Emits a `lost` event at the time of the last record, or of the next if there is none yet. */
  readGap(gap: Gap): RecordStatus {
    if (!isCpu(gap.cpu)) return 'unreadable';
    const ts = this.#lastTs;
    if (ts === null) {
      if (this.#earlyGaps.length < MAX_EARLY_GAPS) this.#earlyGaps.push(gap);
      return 'read';
    }
    this.#handlers.interrupts.forgetLatest(gap.cpu);
    this.#context.pulls.end(gap.cpu, ts);
    this.#context.out.emit({ type: 'lost', ts, ...gap });
    return 'read';
  }

  /** The records that follow are of another recording, which may have other tracepoints enabled. */
  beginRecording(): void {
    this.#handlers.cpus.beginRecording();
  }

  /** Warns if the tick rate is still missing, or differs from the setting, at the end of a piece. */
  warnAboutTickRate(): void {
    const { out, jiffies } = this.#context;
    if (this.#handlers.wheel.isWaitingForHz) out.warn('unknownHz');
    if (this.#hzSetting && jiffies.learnedHz && jiffies.learnedHz !== this.#hzSetting) {
      out.warn('otherHz');
    }
  }
}

/** Checked here for every format, since a batch with any other CPU could not be read back. */
function isCpu(cpu: number): boolean {
  return Number.isInteger(cpu) && cpu >= 0 && cpu < HOST_LIMITS.cpus;
}
