/** `wakecast score`: replays traces offline, and prints how well they are predicted. */
import { inTimeOrder } from '../model/events.ts';
import type { TimerModel } from '../model/settings.ts';
import { TraceContents } from '../score/contents.ts';
import { InterruptScorer } from '../score/interrupts.ts';
import { meansOf } from '../score/means.ts';
import { DEFAULT_AFTER_MS, MAX_AFTER_MS, WakeupScorer } from '../score/wakeups.ts';
import { readEvents } from '../trace/files/read-trace.ts';
import type { Trace } from '../trace/files/traces-in.ts';
import { findFiles } from './find-files.ts';
import { scoreFlagWarnings } from './flag-warnings.ts';
import {
  hzOption,
  nodesOption,
  Subcommand,
  timerModelOption,
  TRACE_FILES,
  wholeNumber,
} from './flags.ts';
import { clearProgress } from './progress.ts';
import { describeMeans, describeScore, sampleWarnings, type FileScore } from './score-report.ts';
import { printableJson } from './text.ts';
import { openTraces, WITH_PROGRESS } from './trace-file.ts';

interface ScoreFlags {
  nodes?: string[];
  hz?: number;
  timerModel?: TimerModel;
  withoutTick?: boolean;
  afterMs?: number;
  json?: boolean;
}

export const scoreCommand = new Subcommand('score')
  .description(
    'replay traces offline, and print how well their wakeups and interrupts are predicted',
  )
  .argument('<file...>', TRACE_FILES)
  .addOption(nodesOption())
  .addOption(hzOption())
  .addOption(timerModelOption())
  .option('--without-tick', "hide the tick's own timer from the wakeup forecast")
  .option(
    '--after-ms <ms>',
    `the age of the data for the aged figures (default: ${DEFAULT_AFTER_MS})`,
    wholeNumber(0, MAX_AFTER_MS),
  )
  .option('--json', 'print JSON')
  .action(score);

async function score(paths: string[], flags: ScoreFlags): Promise<void> {
  const files: FileScore[] = [];
  for (const file of await findFiles(paths, { command: 'score' })) {
    // Nothing is printed before the end of a pipe, so there is no reason to stop waiting for it.
    for await (const trace of openTraces([file], { pipeWaitMs: Infinity })) {
      const scored = await scoreTrace(trace, flags);
      files.push(scored);
      if (!flags.json) console.log(describeScore(scored));
    }
  }
  if (flags.json) console.log(printableJson({ files, mean: meansOf(files) }));
  else if (files.length > 1) console.log(describeMeans(files));
}

/** Each file is a host of its own, from a cold start. */
async function scoreTrace(trace: Trace, flags: ScoreFlags): Promise<FileScore> {
  const interrupts = new InterruptScorer();
  const wakeups = new WakeupScorer(flags);
  const contents = new TraceContents();
  const summary = await readEvents(trace, { hz: flags.hz, ...WITH_PROGRESS }, (piece) => {
    const events = inTimeOrder(piece.batch.events);
    for (const event of events) {
      interrupts.add(event);
      contents.add(event);
    }
    wakeups.add({ ...piece.batch, events, hz: flags.hz ?? piece.batch.hz });
  }).finally(clearProgress);
  const scores = { interrupts: interrupts.result(), wakeups: wakeups.result() };
  summary.warnings.push(
    ...scoreFlagWarnings(flags, contents, scores.wakeups !== null),
    ...sampleWarnings(scores),
  );
  return {
    ...summary,
    ...scores,
    wakeupsNotScored: scores.wakeups ? null : contents.whyNoWakeupScore(),
    ...wakeups.timerModel,
  };
}
