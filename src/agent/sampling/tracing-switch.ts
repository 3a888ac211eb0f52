import type { Instance } from '../instance.ts';

/**
 * Disabling the tracepoints and enabling them again costs each CPU about as much as this many
 * records do while only `tracing_on` is 0. `bench/agent-switch.ts` measures both.
 */
const RECORDS_PER_CPU_TO_DISABLE = 25_000;

/**
 * Turns tracing on and off. With `tracing_on` at 0, each tracepoint still calls its probe. A disabled
 * one costs nothing, but the kernel patches its own code to get there, and interrupts every CPU
 * hundreds of times. So a pause takes whichever costs the host less.
 */
export class TracingSwitch {
  readonly #instance: Pick<Instance, 'write'>;
  readonly #folders: readonly string[];
  readonly #cpuCount: number;
  #areEnabled = true;

  /** `folders` are those of the tracepoints, which are enabled. */
  constructor(instance: Pick<Instance, 'write'>, folders: readonly string[], cpuCount: number) {
    this.#instance = instance;
    this.#folders = folders;
    this.#cpuCount = cpuCount;
  }

  on(): void {
    this.#setEnabled(true);
    this.#instance.write('tracing_on', 1);
  }

  off(): void {
    this.#instance.write('tracing_on', 0);
  }

  /** Tracing is off, and will be for as long as the host takes to log about so many records. */
  rest(records: number): void {
    if (records > RECORDS_PER_CPU_TO_DISABLE * this.#cpuCount) this.#setEnabled(false);
  }

  #setEnabled(areEnabled: boolean): void {
    if (areEnabled === this.#areEnabled) return;
    for (const folder of this.#folders) this.#instance.write(`${folder}/enable`, +areEnabled);
    this.#areEnabled = areEnabled;
  }
}
