/** The `idleStates` setting: what each CPU's idle states are, and whether one suited a sleep. */
import { parseCpuList } from './cpu-list.ts';
import { HOST_LIMITS, InputError, LimitError } from './limits.ts';

/** One folder of `/sys/devices/system/cpu/cpuN/cpuidle/`. */
export interface IdleState {
  name: string;
  /** Its file `residency`: the shortest sleep for which it is worth entering. */
  targetResidencyUs: number;
  /** Its file `latency`. */
  exitLatencyUs: number;
  /** Its file `disable`. */
  disabled?: boolean;
  /** A CPU list, such as `4-7`. Without it, the state is for each CPU that no other entry lists. */
  cpus?: string;
}

const NS_PER_US = 1000;

/** The setting, sorted out by CPU. A state's index is its place among the entries of the same `cpus`. */
export class IdleStateTable {
  readonly #byCpu = new Map<number, IdleState[]>();
  readonly #ofOthers: IdleState[] = [];

  /** Throws an `InputError` or a `LimitError` for a setting that makes no sense. */
  constructor(setting: readonly IdleState[] = []) {
    const byList = new Map<string | undefined, IdleState[]>([[undefined, this.#ofOthers]]);
    setting.forEach((state, index) => {
      const pointer = `/idleStates/${index}`;
      let states = byList.get(state.cpus);
      if (!states) {
        byList.set(state.cpus, (states = []));
        this.#assign(state.cpus!, states, `${pointer}/cpus`);
      }
      if (states.push(state) > HOST_LIMITS.idleStates) {
        throw new LimitError(
          `${pointer}: a CPU has at most ${HOST_LIMITS.idleStates} idle states.`,
        );
      }
    });
  }

  /** By index. */
  of(cpu: number): readonly IdleState[] {
    return this.#byCpu.get(cpu) ?? this.#ofOthers;
  }

  #assign(list: string, states: IdleState[], pointer: string): void {
    for (const cpu of parseCpuList(list, pointer)) {
      if (this.#byCpu.has(cpu)) {
        const advice = 'Give all the states of a CPU the same `cpus`.';
        throw new InputError(pointer, `CPU ${cpu} is already in another list. ${advice}`);
      }
      this.#byCpu.set(cpu, states);
    }
  }
}

/** How a sleep of this length suited the state of this index. Null if that state is not listed. */
export function judgeSleep(
  states: readonly IdleState[],
  index: number,
  sleptNs: number,
): 'tooDeep' | 'tooShallow' | 'right' | null {
  const entered = states[index];
  if (!entered) return null;
  if (sleptNs < entered.targetResidencyUs * NS_PER_US) return 'tooDeep';
  for (let i = index + 1; i < states.length; i++) {
    const { disabled, targetResidencyUs } = states[i]!;
    if (!disabled && sleptNs > targetResidencyUs * NS_PER_US) return 'tooShallow';
  }
  return 'right';
}
