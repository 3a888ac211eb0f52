/** `wakecast score`: replays traces offline, and prints how well they are predicted. */
import { inTimeOrder } from '../model/events.ts';
import { InterruptScorer } from '../score/interrupts.ts';
import { WakeupScorer } from '../score/wakeups.ts';
import { TraceReader } from '../trace/reader.ts';
import { hzOption, nodesOption, Subcommand } from './flags.ts';
import { describeMeans, describeScore, meansOf, type FileScore } from './score-report.ts';
import { findFiles, readTraceFile, type TraceFile } from './trace-file.ts';

interface ScoreFlags {
  nodes?: string[];
  hz?: number;
  withoutTick?: boolean;
  json?: boolean;
}

export const scoreCommand = new Subcommand('score')
  .description('replay traces offline, and print how well each model predicts them')
  .argument('<file...>', 'trace text or CSV, gzipped or not; - is standard input')
  .addOption(nodesOption())
  .addOption(hzOption())
  .option('--without-tick', "hide the tick's own timer from the wakeup forecast")
  .option('--json', 'print JSON')
  .action(score);

async function score(paths: string[], flags: ScoreFlags): Promise<void> {
  const files: FileScore[] = [];
  for (const file of await findFiles(paths)) {
    const scored = await scoreFile(file, flags);
    files.push(scored);
    if (!flags.json) console.log(describeScore(scored));
  }
  if (flags.json) console.log(JSON.stringify({ files, mean: meansOf(files) }, null, 2));
  else if (files.length > 1) console.log(describeMeans(files));
}

/** Each file is a host of its own, from a cold start. */
async function scoreFile(file: TraceFile, flags: ScoreFlags): Promise<FileScore> {
  const reader = new TraceReader();
  const interrupts = new InterruptScorer();
  const wakeups = new WakeupScorer(flags);
  const summary = await readTraceFile(file, (text) => {
    const piece = reader.read(text, flags);
    const events = inTimeOrder(piece.batch.events);
    for (const event of events) interrupts.add(event);
    wakeups.add({ ...piece.batch, events, hz: flags.hz ?? piece.batch.hz });
    return piece;
  });
  return { ...summary, interrupts: interrupts.result(), wakeups: wakeups.result() };
}
