/** `wakecast score`: replays traces offline, and prints how well they are predicted. */
import { inTimeOrder } from '../model/events.ts';
import type { TimerModel } from '../model/settings.ts';
import { TraceContents } from '../score/contents.ts';
import { InterruptScorer } from '../score/interrupts.ts';
import { WakeupScorer } from '../score/wakeups.ts';
import type { OrderedTrace } from '../trace/order/ordered-trace.ts';
import { TraceReader } from '../trace/reader.ts';
import { findFiles } from './find-files.ts';
import { scoreFlagWarnings } from './flag-warnings.ts';
import { hzOption, nodesOption, Subcommand, timerModelOption } from './flags.ts';
import { describeMeans, describeScore, meansOf, type FileScore } from './score-report.ts';
import { readTrace, tracesIn } from './trace-file.ts';

interface ScoreFlags {
  nodes?: string[];
  hz?: number;
  timerModel?: TimerModel;
  withoutTick?: boolean;
  json?: boolean;
}

export const scoreCommand = new Subcommand('score')
  .description('replay traces offline, and print how well each model predicts them')
  .argument('<file...>', 'trace text or CSV, gzipped or not; - is standard input')
  .addOption(nodesOption())
  .addOption(hzOption())
  .addOption(timerModelOption())
  .option('--without-tick', "hide the tick's own timer from the wakeup forecast")
  .option('--json', 'print JSON')
  .action(score);

async function score(paths: string[], flags: ScoreFlags): Promise<void> {
  const files: FileScore[] = [];
  for (const file of await findFiles(paths, { command: 'score' })) {
    // Nothing is printed before the end of a pipe, so there is no reason to stop waiting for it.
    for await (const trace of tracesIn([file], { pipeWaitMs: Infinity })) {
      const scored = await scoreTrace(trace, flags);
      files.push(scored);
      if (!flags.json) console.log(describeScore(scored));
    }
  }
  if (flags.json) console.log(JSON.stringify({ files, mean: meansOf(files) }, null, 2));
  else if (files.length > 1) console.log(describeMeans(files));
}

/** Each file is a host of its own, from a cold start. */
async function scoreTrace(trace: OrderedTrace, flags: ScoreFlags): Promise<FileScore> {
  const reader = new TraceReader();
  const interrupts = new InterruptScorer();
  const wakeups = new WakeupScorer(flags);
  const contents = new TraceContents();
  const summary = await readTrace(trace, (text) => {
    const piece = reader.read(text, flags);
    const events = inTimeOrder(piece.batch.events);
    for (const event of events) {
      interrupts.add(event);
      contents.add(event);
    }
    wakeups.add({ ...piece.batch, events, hz: flags.hz ?? piece.batch.hz });
    return piece;
  });
  const wakeupScore = wakeups.result();
  summary.warnings.push(...scoreFlagWarnings(flags, contents, wakeupScore !== null));
  return {
    ...summary,
    interrupts: interrupts.result(),
    wakeups: wakeupScore,
    wakeupsNotScored: wakeupScore ? null : contents.whyNoWakeupScore(),
    ...wakeups.timerModel,
  };
}
