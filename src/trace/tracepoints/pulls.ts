import { NS_PER_MS, nsBetween, type Time } from '../../model/time.ts';
import type { TraceOutput } from '../output.ts';

/** `cpu` began at `ts` to run the global timers of `owner`. */
interface OpenPull {
  cpu: number;
  owner: number;
  ts: Time;
}

export type SavedPulls = OpenPull[];

/** A pull lasts microseconds, so a list this short holds all that are under way at once. */
const MAX_OPEN_PULLS = 64;
const MAX_PULL_NS = 10 * NS_PER_MS;

/**
 * Holds each pull until the line that ends it, which may give the owner's next timer. The event
 * takes that line's time, so that it is never older than the expiries in between.
 */
export class Pulls {
  readonly #open: OpenPull[];
  readonly #out: TraceOutput;

  constructor(saved: SavedPulls | undefined, out: TraceOutput) {
    this.#open = saved ?? [];
    this.#out = out;
  }

  save(): SavedPulls {
    return this.#open;
  }

  /** The CPU whose timers `cpu` is running, if they are not its own. */
  ownerFor(cpu: number): number | undefined {
    return this.#open.find((pull) => pull.cpu === cpu)?.owner;
  }

  begin(cpu: number, owner: number, ts: Time): void {
    this.end(cpu, ts);
    if (this.#open.length === MAX_OPEN_PULLS) this.#emit(0, ts);
    this.#open.push({ cpu, owner, ts });
  }

  /** `cpu` has moved on from its pull, if it had one. */
  end(cpu: number, ts: Time, nextGlobal?: Time | null): void {
    if (this.#open.length === 0) return;
    const index = this.#open.findIndex((pull) => pull.cpu === cpu);
    this.#emit(index, ts, nextGlobal);
  }

  /** `owner` is no longer idle, so the kernel will not queue a next timer on its behalf. */
  endFor(owner: number, ts: Time): void {
    if (this.#open.length === 0) return;
    const index = this.#open.findIndex((pull) => pull.owner === owner);
    this.#emit(index, ts);
  }

  /** Gives up on the oldest pull if the line that should have ended it is missing. */
  endOverdue(ts: Time): void {
    const oldest = this.#open[0];
    if (oldest && Math.abs(nsBetween(oldest.ts, ts)) > MAX_PULL_NS) this.#emit(0, ts);
  }

  #emit(index: number, ts: Time, nextGlobal?: Time | null): void {
    const [pull] = index < 0 ? [] : this.#open.splice(index, 1);
    if (!pull) return;
    const { cpu, owner } = pull;
    if (nextGlobal === undefined) this.#out.emit({ type: 'pull', cpu, ts, owner });
    else this.#out.emit({ type: 'pull', cpu, ts, owner, nextGlobal });
  }
}
