/** Warnings for the flags that were given but could do nothing with the trace. */
import { parseNodes } from '../model/cpu-list.ts';
import type { EventType } from '../model/events.ts';
import type { TraceContents } from '../score/contents.ts';

type Counts = Partial<Record<EventType, number>>;

/** The flags that only the model of timers and wakeups uses. */
interface TimerFlags {
  nodes?: string[];
  hz?: number;
  timerModel?: string;
}

const SHOWN_CPUS = 8;
/** With none of these, no CPU has a timer to run or to hand over. */
const TIMER_EVENTS: EventType[] = ['timer', 'timerExpire', 'pull', 'idle', 'active'];

export const noEffect = (flag: string, why: string) => `${flag} has no effect: ${why}.`;

function given({ nodes, hz, timerModel }: TimerFlags): string[] {
  const flags = { '--nodes': nodes, '--hz': hz, '--timer-model': timerModel };
  return Object.entries(flags).flatMap(([flag, value]) => (value === undefined ? [] : [flag]));
}

function withoutTimers(flags: TimerFlags, counts: Counts): string[] {
  return TIMER_EVENTS.some((type) => counts[type]) ? [] : given(flags);
}

/** `model` is absent unless it was given. The counts are those of the events that were accepted. */
export function sendFlagWarnings(
  flags: TimerFlags & { model?: string },
  files: { counts: Counts; late: number }[],
): string[] {
  // The kinds of the late events are not known, so nothing can be said to be missing.
  if (files.some(({ late }) => late > 0)) return [];
  const counts = Object.assign({}, ...files.map((file) => file.counts)) as Counts;
  const warnings = withoutTimers(flags, counts).map(
    (flag) =>
      `${flag} has no effect on the predictions from this trace, which has no timer events. ` +
      'The host keeps the setting.',
  );
  if (flags.model && !counts.irq) {
    warnings.push(noEffect('--model', 'the trace has no numbered interrupts to predict'));
  }
  return warnings;
}

export function reportFlagWarnings(flags: TimerFlags, counts: Counts): string[] {
  return withoutTimers(flags, counts).map((flag) =>
    noEffect(flag, 'the trace has no timer events'),
  );
}

export function scoreFlagWarnings(
  flags: TimerFlags & { withoutTick?: boolean; afterMs?: number },
  contents: TraceContents,
  hasWakeupScore: boolean,
): string[] {
  if (!hasWakeupScore) {
    const unused = given(flags);
    if (flags.withoutTick) unused.push('--without-tick');
    if (flags.afterMs !== undefined) unused.push('--after-ms');
    return unused.map((flag) =>
      noEffect(flag, 'it changes only the score of wakeups, and this trace has none'),
    );
  }
  const unused = withoutTimers(flags, contents.counts);
  const warnings = unused.map((flag) => noEffect(flag, 'the trace has no timer events'));
  if (flags.withoutTick && !contents.hasTickTimer) {
    const why = contents.counts.timer
      ? "no timer in the trace is named as the tick's. LTTng, for one, prints the addresses of " +
        'functions and not their names'
      : 'the trace has no timers';
    warnings.push(noEffect('--without-tick', why));
  }
  if (flags.nodes && !unused.includes('--nodes')) {
    warnings.push(...unlistedCpus(flags.nodes, contents.cpus));
  }
  return warnings;
}

/** For `send`, the service gives this warning. */
function unlistedCpus(nodes: string[], cpus: Set<number>): string[] {
  const listed = new Set(parseNodes(nodes).flat());
  const unlisted = [...cpus].filter((cpu) => !listed.has(cpu)).sort((a, b) => a - b);
  if (unlisted.length === 0) return [];
  const more = unlisted.length > SHOWN_CPUS ? ' and more' : '';
  const shown = unlisted.slice(0, SHOWN_CPUS).join(', ') + more;
  return [`--nodes leaves out CPU ${shown}, taken to be in the first node. List every CPU.`];
}
