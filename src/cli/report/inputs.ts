/** Gets a report from each kind of input: a trace, the saved JSON of a report, or a live host. */
import { Readable } from 'node:stream';
import { z } from 'zod';
import { reportAnswer } from '../../api/report.ts';
import { findErrors } from '../../api/validate.ts';
import { Client } from '../../client/client.ts';
import { isProblem } from '../../client/retry.ts';
import type { ComparedReport } from '../../compare/comparable.ts';
import { TraceError } from '../../trace/errors.ts';
import { readPieces } from '../../trace/input/pieces.ts';
import { Failure } from '../failure.ts';
import type { TraceFile } from '../find-files.ts';
import { noEffect } from '../flag-warnings.ts';
import { peek, streamOf } from '../trace-file.ts';
import { parseJson, readSmallFile } from './small-file.ts';
import { reportOfTrace, type TraceFlags } from './trace-report.ts';
import { withoutTasks } from './without-tasks.ts';

export interface InputFlags extends TraceFlags {
  url: string;
  token?: string;
}

/** A report, and where it is from. That of a trace also has the rest of its `Reading`. */
export interface ShownReport extends ComparedReport {
  file?: string;
  /** Its input has task names, whether or not they are shown. */
  hasTaskNames: boolean;
}

/** That of 8,192 CPUs is about 30 MB. */
const MAX_SAVED_BYTES = 64 * 2 ** 20;
const SNIFF_BYTES = 4096;
/** Enough to wait for a service that is just starting. */
const RETRIES = 4;

/** What a later release has added is dropped, so that no name is passed on unseen. */
const savedReport = reportAnswer.extend({
  host: z.string().optional(),
  now: z.string().optional(),
  file: z.string().optional(),
  hasTaskNames: z.boolean().optional(),
  tasksRemoved: z.boolean().optional(),
});

export async function reportOfFile(file: TraceFile, flags: InputFlags): Promise<ShownReport> {
  if (!(await mayBeSavedReport(await peek(file)))) return reportOfTrace(file, flags);
  const { name } = file;
  const json = parseJson(
    await readSmallFile(streamOf(file), name, MAX_SAVED_BYTES),
    name,
  ) as object;
  if ('changes' in json) {
    throw new Failure(`${name} is a comparison. Give one of its reports, as from: jq .after`);
  }
  const [issue] = findErrors(savedReport, json);
  if (issue) {
    throw new Failure(
      `${name} is JSON, but not that of \`wakecast report --json\`: ${issue.pointer} ${issue.detail}.`,
    );
  }
  const { hasTaskNames, ...saved } = savedReport.parse(json);
  const report = asAsked({ ...saved, file: name }, flags, 'a saved report is not worked out again');
  // Names that were left out when it was saved cannot be turned on now.
  if (flags.tasks && !report.hasTaskNames) {
    const why = hasTaskNames ? 'was saved without it' : 'has no task names';
    report.warnings.push(noEffect('--tasks', `${name} ${why}`));
  }
  return report;
}

export async function reportOfHost(host: string, flags: InputFlags): Promise<ShownReport> {
  const client = new Client({ url: flags.url, token: flags.token, retries: RETRIES });
  const answer = await client.report(host).catch((error: unknown) => {
    if (!isProblem(error, 'unknown_route')) throw error;
    throw new Failure('The service has no reports. Upgrade it, or check --url.');
  });
  const report = asAsked(answer, flags, "a live host's report goes by the host's own settings");
  if (flags.tasks && !report.hasTaskNames) {
    report.warnings.push(
      noEffect('--tasks', `${host} has sent no task names. Give --tasks to its agent, or to send`),
    );
  }
  return report;
}

/** For a report that was made elsewhere. `why` says why the flags for a trace cannot change it. */
function asAsked(report: Omit<ShownReport, 'hasTaskNames'>, flags: InputFlags, why: string) {
  const { idleStates, nodes, hz, timerModel } = flags;
  const given = { 'idle-states': idleStates, nodes, hz, 'timer-model': timerModel };
  const unused = Object.entries(given).flatMap(([flag, value]) =>
    value === undefined ? [] : noEffect(`--${flag}`, why),
  );
  const hasTaskNames =
    report.tasks.length > 0 || report.sources.some(({ task }) => task !== undefined);
  const shown = flags.tasks || !hasTaskNames ? report : withoutTasks(report);
  return { ...report, ...shown, warnings: [...report.warnings, ...unused], hasTaskNames };
}

/** A trace in Chrome's JSON is left to the trace reader, which says how to convert it. */
async function mayBeSavedReport(start: Buffer): Promise<boolean> {
  try {
    for await (const text of readPieces(Readable.from([start]), SNIFF_BYTES)) {
      return /^\s*\{\s*"/.test(text) && !/traceEvents"/i.test(text);
    }
  } catch (error) {
    if (!(error instanceof TraceError)) throw error;
  }
  return false;
}
