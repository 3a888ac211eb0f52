import type { Jiffies } from '../clocks/jiffies.ts';
import type { TraceOutput } from '../output.ts';
import type { Pulls } from './pulls.ts';
import type { TimerClock } from '../clocks/timer-clock.ts';

/** What the readers of idle and timer tracepoints share. */
export interface HandlerContext {
  out: TraceOutput;
  clock: TimerClock;
  jiffies: Jiffies;
  pulls: Pulls;
}
