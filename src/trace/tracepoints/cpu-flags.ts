/** The CPU has shown a `cpu_idle` record. */
export const HAS_CPU_IDLE = 1;
/** The CPU's last `switch` event was to a task, and there has been no gap since. */
export const RUNS_TASK = 2;
/** The CPU has had its `lost` event for the overwritten start of this recording. */
export const START_REPORTED = 4;

type CpuFlag = typeof HAS_CPU_IDLE | typeof RUNS_TASK | typeof START_REPORTED;

export interface SavedCpuFlags {
  /** One digit for each CPU from 0 up, which is the sum of its flags. */
  byCpu: string;
  /** The flags that every CPU has, whatever its digit. */
  all: number;
}

/** A few bits for each CPU. They are looked up for most records, and saved with every piece. */
export class CpuFlags {
  readonly #byCpu: number[];
  readonly #all: number;

  constructor(saved: SavedCpuFlags = { byCpu: '', all: 0 }) {
    this.#byCpu = Array.from(saved.byCpu, Number);
    this.#all = saved.all;
  }

  save(): SavedCpuFlags {
    return { byCpu: this.#byCpu.join(''), all: this.#all };
  }

  has(cpu: number, flag: CpuFlag): boolean {
    const own = cpu < this.#byCpu.length ? this.#byCpu[cpu]! : 0;
    return ((own | this.#all) & flag) !== 0;
  }

  set(cpu: number, flag: CpuFlag): void {
    while (this.#byCpu.length <= cpu) this.#byCpu.push(0);
    this.#byCpu[cpu]! |= flag;
  }

  clear(cpu: number, flag: CpuFlag): void {
    if (cpu < this.#byCpu.length) this.#byCpu[cpu]! &= ~flag;
  }

  clearAll(flag: CpuFlag): void {
    for (let cpu = 0; cpu < this.#byCpu.length; cpu++) this.clear(cpu, flag);
  }
}
