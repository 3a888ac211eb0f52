/**
 * Whether the scheduler moves a host's tasks between CPUs. A task shows its CPU when it arms a highres
 * timer and when it is woken. Only its pid is known, and never its name.
 *
 * On a host with idle CPUs a task can stay for many seconds, and still be elsewhere a minute later. So
 * what counts is not how often tasks move, but how much of the work is by tasks that ever do.
 */
import { plainCopy } from '../plain-copy.ts';
import type { Time } from '../time.ts';
import { MAX_TASKS, MOVES_REMEMBERED_S, SIGHTINGS_WINDOW } from './constants.ts';

/** `movedAtS` is the whole second of the host clock in which it was last seen to have moved. */
type Task = [cpu: number, movedAtS: number | null];

export interface SavedMigrations {
  tasks?: [pid: number, task: Task][];
  sightings?: { all: number; ofMoving: number };
}

export class Migrations {
  readonly #tasks: Map<number, Task>;
  /** The times that a known task was seen, and of those, the ones of a task that has lately moved. */
  readonly #sightings = { all: 0, ofMoving: 0 };

  constructor(saved?: SavedMigrations) {
    this.#tasks = new Map(plainCopy(saved?.tasks));
    Object.assign(this.#sightings, saved?.sightings);
  }

  get size(): number {
    return this.#tasks.size;
  }

  save(): SavedMigrations {
    return { tasks: structuredClone([...this.#tasks]), sightings: { ...this.#sightings } };
  }

  /** The share of the tasks' runs that are by tasks that move. Null if no task has been seen twice. */
  get movingShare(): number | null {
    const { all, ofMoving } = this.#sightings;
    return all > 0 ? ofMoving / all : null;
  }

  seen(pid: number, cpu: number, { s }: Time): void {
    const task = this.#tasks.get(pid);
    if (!task) {
      if (this.#tasks.size === MAX_TASKS) this.#tasks.clear();
      this.#tasks.set(pid, [cpu, null]);
      return;
    }
    if (task[0] !== cpu) task[1] = s;
    task[0] = cpu;
    const sightings = this.#sightings;
    if (task[1] !== null && s - task[1] < MOVES_REMEMBERED_S) sightings.ofMoving++;
    if (++sightings.all < SIGHTINGS_WINDOW) return;
    sightings.all /= 2;
    sightings.ofMoving /= 2;
  }
}
