/** `wakecast report`: what woke the CPUs of a trace or a live host, or what changed between two. */
import type { Command } from 'commander';
import { compareReports } from '../compare/compare.ts';
import { Failure } from './failure.ts';
import { findFiles } from './find-files.ts';
import {
  hzOption,
  nodesOption,
  Subcommand,
  timerModelOption,
  tokenOption,
  urlOption,
} from './flags.ts';
import { describeComparison } from './report/comparison-screen.ts';
import { idleStatesFrom } from './report/idle-states-flag.ts';
import { type InputFlags, reportOfFile, reportOfHost, type ShownReport } from './report/inputs.ts';
import { describeReport } from './report/screen.ts';
import { printableJson } from './text.ts';

interface ReportFlags extends Omit<InputFlags, 'idleStates'> {
  host?: string;
  idleStates?: string;
  json?: boolean;
}

const token = tokenOption();
token.description = 'a token that may read';

export const reportCommand = new Subcommand('report')
  .description('say what wakes the CPUs in a trace or on a live host, or what changed between two')
  .argument('[file...]', 'a trace or a saved --json; two are before and after; - is standard input')
  .option('--tasks', 'name the tasks that wake CPUs; names are personal, so this is off by default')
  .option(
    '--idle-states <states>',
    'a file, a sysfs cpu folder, or a list such as C1:2:2,C6:600:133',
  )
  .addOption(nodesOption())
  .addOption(hzOption())
  .addOption(timerModelOption())
  .option('--host <name>', "a live host's recent past; with a file, the host is the after")
  .addOption(urlOption())
  .addOption(token)
  .option('--json', 'print JSON')
  .action(report);

async function report(paths: string[], flags: ReportFlags, command: Command): Promise<void> {
  // WAKECAST_HOST may be set for the agent, and must not turn a file's report into a comparison.
  const isHostMeant = paths.length === 0 || command.getOptionValueSource('host') === 'cli';
  const host = isHostMeant ? flags.host : undefined;
  checkInputs(paths, host);
  const files = await findFiles(paths, { command: 'report' });
  const idleStates =
    flags.idleStates === undefined ? undefined : await idleStatesFrom(flags.idleStates);
  const settings = { ...flags, idleStates };

  const reports: ShownReport[] = [];
  for (const file of files) reports.push(await reportOfFile(file, settings));
  if (host !== undefined) reports.push(await reportOfHost(host, settings));

  const [before, after] = reports as [ShownReport, ShownReport?];
  if (!after) return console.log(flags.json ? printableJson(before) : describeReport(before));
  const changes = compareReports(before, after);
  console.log(
    flags.json
      ? printableJson({ before, after, changes })
      : describeComparison(before, after, changes),
  );
}

function checkInputs(paths: string[], host: string | undefined): void {
  const count = paths.length + (host === undefined ? 0 : 1);
  if (count === 0) throw new Failure('Name a trace file, or a live host with --host.');
  if (count > 2) {
    throw new Failure(
      `Give one input, or two to compare, and not ${count}. To join the parts of one trace, ` +
        'run: cat FILES | wakecast report -',
    );
  }
  if (paths[0] === '-' && paths[1] === '-') {
    throw new Failure('Standard input can be only one of the two inputs.');
  }
}
