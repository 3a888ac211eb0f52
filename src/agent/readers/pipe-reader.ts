/** What the agent's two readers of the kernel's buffers have in common. */
import type { HostEvent } from '../../model/events.ts';
import { addNs, NS_PER_MS, TIME_ZERO, type Time } from '../../model/time.ts';
import { knownTimerClock } from '../../trace/clocks/timer-clock.ts';
import { TraceOutput } from '../../trace/output.ts';
import { HAS_CPU_IDLE } from '../../trace/tracepoints/cpu-flags.ts';
import {
  TracepointInterpreter,
  type SavedTracepoints,
} from '../../trace/tracepoints/interpreter.ts';

export interface EventChunk {
  /** In time order. */
  events: readonly HostEvent[];
  /** The kernel dropped records before or among them. */
  hasGap: boolean;
  /** The tick rate, once the trace has shown it. */
  hz: number | undefined;
  warnings: string[];
}

/** Reads events from the pipes of a tracefs instance, without ever waiting for them. */
export interface PipeReader {
  /** Yields the events up to `until` in one chunk or more, and keeps later ones for the next call. */
  drain(until: Time): Iterable<EventChunk>;
  /** Tracing is off. Drops what is left to read, and forgets what a gap on every CPU puts in doubt. */
  skipGap(): void;
  /** About how many bytes of its buffer the last drain took from the busiest CPU. */
  readonly busiestCpuBytes: number;
}

/**
 * The state in which to start interpreting records, where `ts` is the present on the trace clock,
 * and `uptime` that on boot time. A trace shows a clock's offset only when a timer on it expires,
 * and that the kernel has `cpu_idle` only when a CPU sleeps. The agent knows both from the start.
 */
export function initialState(
  ts: Time,
  uptime: Time | undefined,
  hasCpuIdle: boolean,
): SavedTracepoints {
  const wall = addNs(TIME_ZERO, Date.now() * NS_PER_MS);
  return {
    clock: knownTimerClock(ts, wall, uptime),
    flags: { byCpu: '', all: hasCpuIdle ? HAS_CPU_IDLE : 0 },
  };
}

/** The state after a gap on each of `cpus`. The `lost` events of that are not wanted. */
export function stateAfterGap(
  state: SavedTracepoints,
  cpus: readonly number[],
  namesTasks: boolean,
): SavedTracepoints {
  // Before the first record there is nothing to forget, and the gaps would wait for one.
  if (!state.ts) return state;
  const interpreter = new TracepointInterpreter(state, new TraceOutput(), null, namesTasks);
  for (const cpu of cpus) interpreter.readGap({ cpu });
  interpreter.endRecording();
  return interpreter.save();
}
