/** Reads a trace of any size into a host of its own, and gives that host's report of all of it. */
import type { IdleState } from '../../model/idle-states.ts';
import type { Report } from '../../model/report/report-types.ts';
import { reportOf } from '../../model/report/report.ts';
import type { TimerModel } from '../../model/settings.ts';
import { readEvents, type Reading } from '../../trace/files/read-trace.ts';
import type { TraceFile } from '../find-files.ts';
import { noEffect, reportFlagWarnings } from '../flag-warnings.ts';
import { clearProgress } from '../progress.ts';
import { openTraces, WITH_PROGRESS } from '../trace-file.ts';
import { Replay } from './replay.ts';

export interface TraceFlags {
  tasks?: boolean;
  idleStates?: IdleState[];
  nodes?: string[];
  hz?: number;
  timerModel?: TimerModel;
}

export interface TraceReport extends Report, Reading {
  hasTaskNames: boolean;
  /** The events that are in no figure: their clock went back. */
  leftOut: number;
}

export async function reportOfTrace(file: TraceFile, flags: TraceFlags): Promise<TraceReport> {
  const { tasks, idleStates, nodes, hz, timerModel } = flags;
  const replay = new Replay();
  replay.host.configure({ idleStates, nodes, hz, timerModel });
  let hasTaskNames = false;
  let reading!: Reading;
  // One file is one trace. Nothing is printed before the end of a pipe, so it is waited for.
  for await (const trace of openTraces([file], { pipeWaitMs: Infinity })) {
    reading = await readEvents(trace, { hz, tasks, fromTask: true, ...WITH_PROGRESS }, (piece) => {
      hasTaskNames ||= piece.hasTaskNames;
      replay.apply(piece.batch);
    }).finally(clearProgress);
  }
  const report = reportOf(replay.host);
  const { counts, leftOut } = replay;
  const warnings = [
    ...replay.partialWarning(),
    ...reading.warnings,
    ...replay.warnings,
    ...report.warnings,
    ...reportFlagWarnings(flags, counts),
    ...(tasks && !hasTaskNames ? [noEffect('--tasks', NO_NAMES)] : []),
    ...(idleStates && !report.states.some(({ entries }) => entries > 0)
      ? [noEffect('--idle-states', 'the trace has no power:cpu_idle')]
      : []),
  ];
  return { ...reading, ...report, counts, warnings: [...new Set(warnings)], hasTaskNames, leftOut };
}

const NO_NAMES = 'the trace names no tasks. Record sched:sched_switch and sched:sched_waking too';
