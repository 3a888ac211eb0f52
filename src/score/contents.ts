import type { EventType, HostEvent } from '../model/events.ts';
import { isTickTimer } from '../model/timers/tick.ts';

/** What kinds of event a trace holds, which decides what can be scored and which flags matter. */
export class TraceContents {
  readonly counts: Partial<Record<EventType, number>> = {};
  readonly cpus = new Set<number>();
  hasTickTimer = false;

  add(event: HostEvent): void {
    this.counts[event.type] = (this.counts[event.type] ?? 0) + 1;
    this.cpus.add(event.cpu);
    if (event.type === 'timer' && isTickTimer(event.name)) this.hasTickTimer = true;
  }

  /** For a trace with no wakeup score, the reason as a clause. */
  whyNoWakeupScore(): string {
    const { wake, switch: switches, lost } = this.counts;
    if (!wake) {
      const derived = switches
        ? ' Sleeps that are derived from sched_switch serve for forecasts, but not to check them.'
        : '';
      return `the trace has no cpu_idle events, which give the real wakeups. Record power:cpu_idle.${derived}`;
    }
    return lost
      ? 'that takes over 3.3 s of trace with cpu_idle events, and 250 ms after the first 3 s in which no CPU lost events.'
      : 'that takes over 3.3 s of trace with cpu_idle events.';
  }
}
