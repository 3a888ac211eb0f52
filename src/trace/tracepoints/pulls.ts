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
/** A pull that is open for longer than this has lost the record that should have ended it. */
const MAX_PULL_NS = 10 * NS_PER_MS;

/**
 * The pulls that are under way, oldest first, with at most one for each pulling CPU.
 *
 * A pull is logged as `tmigr_handle_remote_cpu`, then the expiries of the owner's timers, and then
 * usually `tmigr_update_events` with the owner's next timer. The `pull` event is emitted at the
 * record that ends the pull, and takes its time, so that it is never older than those expiries.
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

  /** The CPU whose timers `cpu` is pulling, if it is in a pull. */
  ownerFor(cpu: number): number | undefined {
    return this.#open.find((pull) => pull.cpu === cpu)?.owner;
  }

  /** Ends the CPU's previous pull, and also the oldest of all if the list is full. */
  begin(cpu: number, owner: number, ts: Time): void {
    this.end(cpu, ts);
    if (this.#open.length === MAX_OPEN_PULLS) this.#emit(0, ts);
    this.#open.push({ cpu, owner, ts });
  }

  /** Ends the pull that `cpu` is in, if any. `nextGlobal` is the owner's next timer, if known. */
  end(cpu: number, ts: Time, nextGlobal?: Time | null): void {
    if (this.#open.length === 0) return;
    const index = this.#open.findIndex((pull) => pull.cpu === cpu);
    this.#emit(index, ts, nextGlobal);
  }

  /** Ends a pull from a CPU that is no longer idle, for which the kernel queues no next timer. */
  endForOwner(owner: number, ts: Time): void {
    if (this.#open.length === 0) return;
    const index = this.#open.findIndex((pull) => pull.owner === owner);
    this.#emit(index, ts);
  }

  /** Ends the oldest pull if it has been open for too long. */
  endOverdue(ts: Time): void {
    const oldest = this.#open[0];
    if (oldest && Math.abs(nsBetween(oldest.ts, ts)) > MAX_PULL_NS) this.#emit(0, ts);
  }

  /** Ends every pull, where one CPU's file ends and the next begins. */
  endAll(ts: Time): void {
    while (this.#open.length > 0) this.#emit(0, ts);
  }

  /** Removes a pull from the list, and emits its event. An `index` of -1 does nothing. */
  #emit(index: number, ts: Time, nextGlobal?: Time | null): void {
    const [pull] = index < 0 ? [] : this.#open.splice(index, 1);
    if (!pull) return;
    const { cpu, owner } = pull;
    if (nextGlobal === undefined) this.#out.emit({ type: 'pull', cpu, ts, owner });
    else this.#out.emit({ type: 'pull', cpu, ts, owner, nextGlobal });
  }
}
