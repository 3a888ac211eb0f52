/** Reads a trace of any size into a host of its own, and gives that host's report of all of it. */
import type { BatchResult } from '../../model/answers.ts';
import type { Batch, EventType } from '../../model/events.ts';
import { Host } from '../../model/host.ts';
import type { IdleState } from '../../model/idle-states.ts';
import { warningCodeOf } from '../../model/quality/warnings.ts';
import type { Report } from '../../model/report/report-types.ts';
import { reportOf } from '../../model/report/report.ts';
import type { TimerModel } from '../../model/settings.ts';
import { TraceReader } from '../../trace/reader.ts';
import type { TraceFile } from '../find-files.ts';
import { noEffect, reportFlagWarnings } from '../flag-warnings.ts';
import { counted, grouped } from '../text.ts';
import { type Reading, readTrace, tracesIn } from '../trace-file.ts';

export interface TraceFlags {
  tasks?: boolean;
  idleStates?: IdleState[];
  nodes?: string[];
  hz?: number;
  timerModel?: TimerModel;
}

export interface TraceReport extends Report, Reading {
  hasTaskNames: boolean;
  /** The events that are in no figure: late ones, and those from before the clock started again. */
  leftOut: number;
}

export async function reportOfTrace(file: TraceFile, flags: TraceFlags): Promise<TraceReport> {
  const { tasks, idleStates, nodes, hz, timerModel } = flags;
  const reader = new TraceReader();
  const replay = new Replay();
  replay.host.configure({ idleStates, nodes, hz, timerModel });
  let hasTaskNames = false;
  let reading!: Reading;
  // One file is one trace. Nothing is printed before the end of a pipe, so it is waited for.
  for await (const trace of tracesIn([file], { pipeWaitMs: Infinity })) {
    reading = await readTrace(trace, (text) => {
      const piece = reader.read(text, { hz, tasks });
      hasTaskNames ||= piece.hasTaskNames;
      replay.apply(piece.batch);
      return piece;
    });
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

/** A host, and the sum of what became of its batches. */
class Replay {
  readonly host = new Host({ reportSpan: 'whole' });
  readonly counts: BatchResult['counts'] = {};
  #events = 0;
  /** Those that the host's present state has taken. */
  #kept = 0;
  #hasRestarted = false;
  /** By their first words, since the rest may hold a figure. The host has few kinds. */
  readonly #warnings = new Map<string, string>();

  apply(batch: Batch): void {
    const { host } = this;
    const { state } = host;
    host.check(batch);
    const { accepted, late, counts, warnings } = host.apply(batch);
    if (host.state !== state) [this.#kept, this.#hasRestarted] = [0, true];
    this.#events += accepted + late;
    this.#kept += accepted;
    for (const [type, count] of Object.entries(counts) as [EventType, number][]) {
      this.counts[type] = (this.counts[type] ?? 0) + count;
    }
    for (const warning of warnings) {
      // These are worded for a live sender, and `partialWarning` says what they mean for a file.
      if (warningCodeOf(warning) === 'late' || warning.includes('bootId')) continue;
      this.#warnings.set(warning.replace(/\d.*/s, ''), warning);
    }
  }

  get leftOut(): number {
    return this.#events - this.#kept;
  }

  get warnings(): string[] {
    return [...this.#warnings.values()];
  }

  partialWarning(): string[] {
    if (this.leftOut === 0) return [];
    const why = this.#hasRestarted
      ? 'Its clock starts again, as after a reboot, and only what follows is reported. Give each recording by itself.'
      : 'They are older than an event of their CPU that came before them.';
    const amount = `${grouped(this.leftOut)} of the file's ${counted(this.#events, 'event')}`;
    return [`The report leaves out ${amount}. ${why}`];
  }
}
