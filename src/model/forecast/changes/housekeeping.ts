/** The timers that the kernel keeps for each CPU's own upkeep. They stop when it goes offline. */
import type { TimerKind } from '../../events.ts';

const PER_CPU_TIMERS = new Set<string | null>([
  'watchdog_timer_fn',
  'mce_timer_fn',
  'dl_task_timer',
  'perf_mux_hrtimer_handler',
]);

/** Delayed work is a CPU's own if it is pinned there. Where its kind is unknown, it is taken to move. */
export function isHousekeeping(name: string | null, kind?: TimerKind): boolean {
  return PER_CPU_TIMERS.has(name) || (name === 'delayed_work_timer_fn' && kind === 'pinned');
}
