import type { Jiffies } from './jiffies.ts';
import type { Output } from './output.ts';
import type { Pulls } from './pulls.ts';
import type { TimerClock } from './timer-clock.ts';

/** What the readers of idle and timer tracepoints share. */
export interface Context {
  out: Output;
  clock: TimerClock;
  jiffies: Jiffies;
  pulls: Pulls;
}
