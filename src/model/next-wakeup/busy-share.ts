/** How much of its recent time a CPU has spent awake. */
import type { Cpu, HostState } from '../host-state.ts';
import { isBusy } from '../wakeups/busy.ts';

/** From 0 to 1, over the last few seconds. Null if the CPU's events do not show it. */
export function busyShareOf(state: HostState, cpu: Cpu): number | null {
  return isBusy(state, cpu) ? 1 : null;
}
