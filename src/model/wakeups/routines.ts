/**
 * What the task behind a timer does once it is woken. All sleeping tasks share a few timer names, so
 * one task is told from another by its CPU and by how long it sleeps.
 */
import { NS_PER_MS, type Time, nsBetween } from '../time.ts';
import { type Clue, NEAR_NS } from './episode.ts';

const MAX = { routinesPerCpu: 8, echoesPerRoutine: 3, suspects: 8 };
const SLEEP_TOLERANCE = 0.07;
/** Runs further back than about this many fade out. */
const MEMORY = 16;
/** The longest tick. A task that keeps its CPU busy has another woken on a tick, to share the load. */
const ECHO_WITHIN_NS = 10 * NS_PER_MS + NEAR_NS;
/** Rarer echoes are mostly chance, and are left to the background. */
const LIKELY_ECHO = 0.3;

/** An IPI that another CPU gets while the task runs. */
export interface Echo {
  cpu: number;
  count: number;
  delayNs: number;
}

export interface Routine {
  habit: string;
  sleepNs: number;
  runs: number;
  /** How long its CPU then stays awake. */
  awakeNs: number;
  echoes: Echo[];
}

interface Run {
  clue: Clue;
  ended: boolean;
  /** The CPUs that it has been seen to wake. */
  woke: number[];
}

/** The latest run is that of the last routine. */
interface CpuRoutines {
  routines: Routine[];
  run: Run;
}

export interface SavedRoutines {
  byCpu: [cpu: number, routines: CpuRoutines][];
  suspects: number[];
}

export class Routines {
  readonly #byCpu: Map<number, CpuRoutines>;
  /** The CPUs whose runs began last, which are the ones that an IPI is put down to. */
  #suspects: number[];

  constructor(saved?: SavedRoutines) {
    this.#byCpu = new Map(structuredClone(saved?.byCpu));
    this.#suspects = [...(saved?.suspects ?? [])];
  }

  save(): SavedRoutines {
    return { byCpu: structuredClone([...this.#byCpu]), suspects: [...this.#suspects] };
  }

  find(cpu: number, habit: string, sleepNs: number): Routine | undefined {
    return this.#byCpu.get(cpu)?.routines.findLast((routine) => {
      const offNs = Math.abs(routine.sleepNs - sleepNs);
      return routine.habit === habit && offNs <= SLEEP_TOLERANCE * sleepNs;
    });
  }

  /** How long in all `cpu` should stay awake, if a known routine is running there. */
  runsForNs(cpu: number): number {
    const own = this.#byCpu.get(cpu);
    return own && !own.run.ended ? own.routines.at(-1)!.awakeNs : 0;
  }

  /** A timer has woken `cpu`. */
  begin(cpu: number, clue: Clue): void {
    const { habit, sleepNs } = clue;
    const known = this.find(cpu, habit, sleepNs);
    const routine = known ?? { habit, sleepNs, runs: 0, awakeNs: 0, echoes: [] };
    routine.runs = routine.runs * (1 - 1 / MEMORY) + 1;
    for (const echo of routine.echoes) echo.count *= 1 - 1 / MEMORY;
    const routines = movedToEnd(this.#byCpu.get(cpu)?.routines ?? [], routine, MAX.routinesPerCpu);
    this.#byCpu.set(cpu, { routines, run: { clue, ended: false, woke: [] } });
    this.#suspects = movedToEnd(this.#suspects, cpu, MAX.suspects);
  }

  /** `cpu` has gone back to sleep. A null time is one that was lost. */
  end(cpu: number, ts: Time | null): void {
    const own = this.#byCpu.get(cpu);
    if (!own || own.run.ended) return;
    own.run.ended = true;
    const routine = own.routines.at(-1)!;
    if (ts) routine.awakeNs += (sinceNs(own.run, ts) - routine.awakeNs) / routine.runs;
  }

  /** An IPI has woken `cpu`. Returns the timer from which a forecast would have expected that. */
  echo(cpu: number, ts: Time): Clue | null {
    let foretold: Clue | null = null;
    for (const suspect of this.#suspects) {
      const { routines, run } = this.#byCpu.get(suspect)!;
      const delayNs = sinceNs(run, ts);
      if (suspect === cpu || delayNs > (run.ended ? NEAR_NS : ECHO_WITHIN_NS)) continue;
      if (run.woke.includes(cpu) || run.woke.length === MAX.echoesPerRoutine) continue;
      run.woke.push(cpu);
      const routine = routines.at(-1)!;
      const echo = echoOn(routine, cpu);
      if (chanceOfEcho(routine, echo) > 0) foretold = run.clue;
      echo.delayNs += (delayNs - echo.delayNs) / ++echo.count;
    }
    return foretold;
  }
}

/** Zero for one that is not worth forecasting. */
export function chanceOfEcho({ runs }: Routine, { count }: Echo): number {
  const chance = count / (runs + 0.5);
  return count > 1 && chance >= LIKELY_ECHO ? chance : 0;
}

function echoOn({ echoes }: Routine, cpu: number): Echo {
  const known = echoes.find((echo) => echo.cpu === cpu);
  if (known) return known;
  if (echoes.length === MAX.echoesPerRoutine) echoes.sort((a, b) => b.count - a.count).pop();
  echoes.push({ cpu, count: 0, delayNs: 0 });
  return echoes.at(-1)!;
}

function sinceNs({ clue }: Run, ts: Time): number {
  return Math.max(0, nsBetween(clue.at, ts));
}

function movedToEnd<T>(items: readonly T[], item: T, maxLength: number): T[] {
  return [...items.filter((other) => other !== item), item].slice(-maxLength);
}
