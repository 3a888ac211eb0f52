/**
 * How often the scheduler moves tasks to or from each CPU. A task shows its CPU when it arms a highres
 * timer and when it is woken. Only its pid is known, and never its name.
 */
import { type DecayingRatio, chanceOf, newRatio, observe } from '../statistics.ts';
import { MAX_TASKS } from './constants.ts';

export interface SavedMigrations {
  cpuByPid: [pid: number, cpu: number][];
  movedByCpu: [cpu: number, moved: DecayingRatio][];
}

export class Migrations {
  readonly #cpuByPid: Map<number, number>;
  /** Of the times that a known task was seen on a CPU, or next seen after it, those when it had moved. */
  readonly #movedByCpu: Map<number, DecayingRatio>;

  constructor(saved?: SavedMigrations) {
    this.#cpuByPid = new Map(saved?.cpuByPid);
    this.#movedByCpu = new Map(structuredClone(saved?.movedByCpu));
  }

  save(): SavedMigrations {
    return { cpuByPid: [...this.#cpuByPid], movedByCpu: structuredClone([...this.#movedByCpu]) };
  }

  seen(pid: number, cpu: number): void {
    const last = this.#cpuByPid.get(pid);
    if (last === cpu) return this.#learn(cpu, false);
    if (last !== undefined) {
      this.#learn(last, true);
      this.#learn(cpu, true);
    } else if (this.#cpuByPid.size === MAX_TASKS) {
      this.#cpuByPid.clear();
    }
    this.#cpuByPid.set(pid, cpu);
  }

  /** The chance that a task of this CPU's has moved, each time that it is seen. 0 if none is known. */
  chanceToMove(cpu: number): number {
    return chanceOf(this.#movedByCpu.get(cpu), 0);
  }

  #learn(cpu: number, hasMoved: boolean): void {
    let moved = this.#movedByCpu.get(cpu);
    if (!moved) this.#movedByCpu.set(cpu, (moved = newRatio()));
    observe(moved, hasMoved);
  }
}
