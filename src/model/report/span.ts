/** Lines up the windows of all CPUs over the span that a report covers, with the time observed in each. */
import type { EventType } from '../events.ts';
import { gapsSoFar } from '../gaps/observation.ts';
import { gapsBeforeNs } from '../gaps/observed-time.ts';
import type { Cpu, HostState } from '../host-state.ts';
import { type Sliced, mapSliced } from '../sliced.ts';
import { sumOf } from '../statistics.ts';
import { type Time, isBefore, laterOf, nsBetween } from '../time.ts';
import { type CpuReportState, unknownNsOf } from './cpu-state.ts';
import { mergeEventWindows } from './event-counts.ts';
import { type CpuWindow, mergeWindows, unpack } from './cpu-counts.ts';
import { firstIndexAt, indexAt, lengthAt, startOf, widen } from './windows.ts';

export interface CpuSpan {
  cpu: number;
  reportState: CpuReportState;
  /** One for each window of the span. It is undefined where nothing was counted. */
  windows: (CpuWindow | undefined)[];
  observedNs: number[];
  /** Its events show when it slept. They do not if it has been silent since a gap, for most of that time. */
  showsSleep: boolean;
  /** The time from the start of the span to its first event ever, or 0 if that came before. */
  silentAtStartNs: number;
}

export interface ReportedSpan {
  from: Time;
  to: Time;
  /** How many windows had any CPU observed in them. */
  windows: number;
  counts: Partial<Record<EventType, number>>;
  cpus: CpuSpan[];
}

export function* spanOf(state: HostState): Sliced<ReportedSpan> {
  const { recorder, clock: to } = state;
  const reportStates = yield* mapSliced(state.allCpus(), (cpu) => ({
    cpu,
    reportState: recorder.settled(cpu),
  }));
  const { events } = recorder;
  const lengthMs = reportStates.reduce(
    (longest, { reportState }) => Math.max(longest, reportState.counted.lengthMs),
    Math.max(events.lengthMs, lengthAt(recorder.limits, recorder.from, to)),
  );
  const from = laterOf(
    recorder.from,
    startOf(firstIndexAt(recorder.limits, lengthMs, to), lengthMs),
  );
  const first = indexAt(from, lengthMs);
  const count = Math.max(1, indexAt(to, lengthMs) - first + 1);
  const starts = Array.from({ length: count }, (_, i) =>
    laterOf(from, startOf(first + i, lengthMs)),
  );
  const edges = [...starts, to];

  const cpus = yield* mapSliced(reportStates, ({ cpu, reportState }) => {
    unpack(reportState.counted);
    widen(reportState.counted, lengthMs, mergeWindows);
    const windows = starts.map((_, i) =>
      reportState.counted.list.find((w) => w.index === first + i),
    );
    const observedNs = observedIn(state, cpu, reportState, windows, edges);
    const showsSleep = reportState.isKnown && 2 * unknownNsOf(state, cpu) <= sumOf(observedNs);
    const silentAtStartNs = Math.max(0, nsBetween(from, cpu.firstEventAt ?? from));
    return { cpu: cpu.cpu, reportState, windows, observedNs, showsSleep, silentAtStartNs };
  });
  widen(events, lengthMs, mergeEventWindows);
  const all = { index: first, counts: {} };
  for (const window of events.list) if (window.index >= first) mergeEventWindows(all, window);
  const observed = starts.filter((_, i) => cpus.some(({ observedNs }) => observedNs[i]! > 0));
  return { from, to, windows: observed.length, counts: all.counts, cpus };
}

/** The time between each two edges, less the CPU's gaps and what came before it started afresh. */
function observedIn(
  state: HostState,
  cpu: Cpu,
  { restartedAt }: CpuReportState,
  windows: CpuSpan['windows'],
  allEdges: Time[],
): number[] {
  const gaps = gapsSoFar(cpu) ?? (cpu.lastEventAt ? null : state.observation.gaps);
  const startedAt = state.observation.startedAt ?? state.clock;
  const edges = allEdges.map((edge) => laterOf(edge, restartedAt ?? edge));
  let [lastEdge, lastNs] = [startedAt, 0];
  // Only a CPU's latest gaps are listed. For an earlier edge its window has the sum, if it has a window.
  const beforeNs = edges.map((edge, i) => {
    const { listedFrom } = gaps ?? {};
    if (!listedFrom || !isBefore(edge, listedFrom)) return gapsBeforeNs(gaps, edge);
    if (!isBefore(startedAt, edge)) return 0;
    const share = nsBetween(lastEdge, edge) / nsBetween(lastEdge, listedFrom);
    lastNs = windows[i]?.gapsBeforeNs ?? lastNs + share * (gapsBeforeNs(gaps, listedFrom) - lastNs);
    lastEdge = edge;
    return lastNs;
  });
  return windows.map((_, i) => {
    const gapsNs = Math.max(0, beforeNs[i + 1]! - beforeNs[i]!);
    return Math.max(0, Math.round(nsBetween(edges[i]!, edges[i + 1]!) - gapsNs));
  });
}
