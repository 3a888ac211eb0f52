/** The load of `agent-busy.ts`. It is in perl, since Node can arm no timer without waiting for it. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';

const EVENTS_PER_S_PER_PROCESS = 125_000;
const PERIOD_S = 0.00047;
/** About what one sleep of a process gives, with its interrupt and its CPU's states. */
const EVENTS_PER_SLEEP = 6;

/**
 * It wakes at fixed times, so that tracing does not change its rates, and sets its alarm again and
 * again, which gives two events each time. It catches up on at most 20 ms, since more would be a burst.
 */
const SCRIPT = `use Time::HiRes qw(time sleep);
  my ($seconds, $period, $alarms) = @ARGV;
  for (my ($next, $end) = (time, time + $seconds); $next < $end; $next += $period) {
    my $left = $next - time;
    sleep $left if $left > 0;
    $next = time if $left < -0.02;
    alarm 99 for 1..$alarms;
  }`;

/** Resolves when the load has ended, which it does by itself. */
export async function runLoad(eventsPerS: number, seconds: number): Promise<void> {
  const length = Math.ceil(eventsPerS / EVENTS_PER_S_PER_PROCESS);
  const alarms = Math.round(((eventsPerS / length) * PERIOD_S - EVENTS_PER_SLEEP) / 2);
  const args = ['-e', SCRIPT, `${seconds}`, `${PERIOD_S}`, `${alarms}`];
  const run = () => once(spawn('perl', args, { stdio: 'inherit' }), 'exit');
  await Promise.all(Array.from({ length }, run));
}
