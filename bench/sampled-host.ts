/** An endless host made of a recording of real programs, and what an agent that samples sends of it. */
import { readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { shifted } from '../src/demo/loop.ts';
import { ReplayState } from '../src/demo/replay-state.ts';
import { type Batch, type HostEvent, inTimeOrder } from '../src/model/events.ts';
import { NS_PER_S, type Time, addNs, nsBetween } from '../src/model/time.ts';
import { packagePath } from '../src/package.ts';
import { TraceReader } from '../src/trace/reader.ts';

const FOLDER = packagePath('recordings/programs');
/** A recording starts with timers already pending, and its first second reveals most of them. */
const SKIPPED_NS = NS_PER_S;
/** Whole seconds, so that the tick and most periodic timers keep their phase across a join. */
export const LOOP_NS = 12 * NS_PER_S;
/** The unwatched part of a period varies by this much either way, as the agent's does. */
const JITTER = 1 / 4;

export function programNames(): string[] {
  return readdirSync(FOLDER).flatMap((file) => /^(.*)\.txt\.gz$/.exec(file)?.[1] ?? []);
}

/** Times that are numbers count from the start of the first repeat. */
export class LoopedRecording {
  readonly cpus: number[];
  readonly #start: Time;
  /** It opens with the events that lead from the state at its end to that at its start. */
  readonly #events: HostEvent[];
  readonly #timesNs: number[];

  constructor(name: string) {
    const { batch } = new TraceReader().read(gunzipSync(readFileSync(`${FOLDER}/${name}.txt.gz`)));
    // The agent sends these two only with --tasks.
    const all = inTimeOrder(batch.events).filter((e) => e.type !== 'switch' && e.type !== 'waking');
    const start = (this.#start = addNs(all[0]!.ts, SKIPPED_NS));
    const [atStart, atEnd] = [new ReplayState(), new ReplayState()];
    const loop: HostEvent[] = [];
    for (const event of all) {
      const atNs = nsBetween(start, event.ts);
      if (atNs >= LOOP_NS) break;
      if (atNs < 0) atStart.apply(event);
      else loop.push(event);
      atEnd.apply(event);
    }
    this.#events = [...atStart.restoreFrom(atEnd, start), ...loop];
    this.#timesNs = this.#events.map(({ ts }) => nsBetween(start, ts));
    this.cpus = [...new Set(loop.map(({ cpu }) => cpu))].sort((a, b) => a - b);
  }

  timeAt(ns: number): Time {
    return addNs(this.#start, ns);
  }

  *between(fromNs: number, toNs: number): Generator<HostEvent> {
    for (let byNs = fromNs - (fromNs % LOOP_NS); byNs < toNs; byNs += LOOP_NS) {
      const end = this.#indexAt(toNs - byNs);
      for (let i = this.#indexAt(fromNs - byNs); i < end; i++)
        yield shifted(this.#events[i]!, byNs);
    }
  }

  /** The true rate of some events. It counts those of the join, as every window does. */
  perSecond(counts: (event: HostEvent) => boolean): number {
    return (this.#events.filter(counts).length * NS_PER_S) / LOOP_NS;
  }

  /** A span that follows on from the batch before. */
  batchOf({ fromNs, toNs }: Window): Batch {
    return { events: [...this.between(fromNs, toNs)], now: this.timeAt(toNs) };
  }

  /** A span after a gap. An agent leaves `sampled` out for an older service. */
  windowOf(window: Window, sampled = true): Batch {
    const ts = this.timeAt(window.fromNs);
    const lost = this.cpus.map((cpu): HostEvent => {
      return { type: 'lost', cpu, ts, ...(sampled && { sampled }) };
    });
    const { events, now } = this.batchOf(window);
    return { events: [...lost, ...events], now };
  }

  /** How long a CPU goes on sleeping after `ns`. Null if it is awake then, or never wakes. */
  sleepLeftNs(cpu: number, ns: number): number | null {
    const { length } = this.#events;
    const fromNs = ns % LOOP_NS;
    for (let i = this.#indexAt(fromNs), end = i + length; i < end; i++) {
      const event = this.#events[i % length]!;
      if (event.cpu !== cpu) continue;
      if (event.type === 'sleep') return null;
      if (event.type === 'wake')
        return this.#timesNs[i % length]! + (i < length ? 0 : LOOP_NS) - fromNs;
    }
    return null;
  }

  /** Of the first event at or after `ns`. */
  #indexAt(ns: number): number {
    let [low, high] = [0, this.#timesNs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#timesNs[middle]! < ns) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

export interface Window {
  fromNs: number;
  toNs: number;
}

/** One window at a random offset in each period. The first period starts anywhere in the loop. */
export function windowsOf(
  { share, windowNs = NS_PER_S, count }: { share: number; windowNs?: number; count: number },
  random: () => number,
): Window[] {
  let periodStartNs = Math.round(random() * LOOP_NS);
  return Array.from({ length: count }, () => {
    const unwatchedNs = (windowNs / share - windowNs) * (1 + JITTER * (2 * random() - 1));
    const fromNs = Math.round(periodStartNs + random() * unwatchedNs);
    periodStartNs += unwatchedNs + windowNs;
    return { fromNs, toNs: fromNs + windowNs };
  });
}
