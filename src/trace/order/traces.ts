/** Takes the files of one host, and gives them back as traces in time order. */
import { TraceError } from '../errors.ts';
import { HeldPipe } from './held-pipe.ts';
import { ORDER_LIMITS, type OrderLimits } from './limits.ts';
import { LineTimes } from './line-times.ts';
import { OrderedTrace, type SurveyedFile } from './ordered-trace.ts';
import { Scratch } from './scratch.ts';
import type { TraceSource } from './source.ts';
import { Survey } from './survey.ts';
import { earlierPlace, isOutOfOrder, laterPlace, Timeline, type Place } from './timeline.ts';

/**
 * Files that follow each other in time give a trace each, and files that overlap give one between
 * them. Read each trace before taking the next.
 */
export async function* orderedTraces(
  sources: TraceSource[],
  changedLimits: Partial<OrderLimits> = {},
): AsyncGenerator<OrderedTrace> {
  const limits = { ...ORDER_LIMITS, ...changedLimits };
  const times = new LineTimes();
  const timeline = new Timeline();
  const scratch = new Scratch(limits.scratchMemoryBytes);
  const pipes: HeldPipe[] = [];
  const waiting: SurveyedFile[] = [];
  let latest: Place | undefined;

  function* tracesOf(groups: SurveyedFile[][]): Generator<OrderedTrace> {
    for (const files of groups) {
      yield new OrderedTrace(files, limits, latest);
      for (const { survey } of files) latest = laterPlace(latest, survey.latest);
    }
  }

  try {
    for (const source of sources) {
      const survey = new Survey(times, timeline);
      const pipe = source.isPipe ? new HeldPipe(source.read('use'), survey, scratch) : undefined;
      if (pipe) pipes.push(pipe);
      await (pipe ? pipe.hold(limits) : surveyFile(source, survey));
      if (pipe?.releasedBecause === undefined) {
        waiting.push({ source, survey, pipe });
      } else {
        // Its end is not known yet, so it cannot be merged with any other file.
        yield* tracesOf([...groupsOf(waiting.splice(0)), [{ source, survey, pipe }]]);
        scratch.clear();
      }
    }
    yield* tracesOf(groupsOf(waiting));
  } finally {
    for (const pipe of pipes) pipe.close();
    scratch.clear();
  }
}

async function surveyFile(source: TraceSource, survey: Survey): Promise<void> {
  try {
    for await (const piece of source.read('check')) {
      survey.add(piece);
      if (survey.isNoTrace) return;
    }
  } catch (error) {
    // The next pass meets the same error, and reports it in its turn.
    if (!(error instanceof TraceError)) throw error;
  }
}

/** Cuts the list wherever everything before is earlier than everything after. */
function groupsOf(files: SurveyedFile[]): SurveyedFile[][] {
  const earliestFrom: (Place | undefined)[] = [];
  for (let i = files.length - 1; i >= 0; i--) {
    earliestFrom[i] = earlierPlace(files[i]!.survey.earliest, earliestFrom[i + 1]);
  }
  const groups: SurveyedFile[][] = [];
  let latest: Place | undefined;
  for (const [i, file] of files.entries()) {
    if (isOutOfOrder(earliestFrom[i], latest)) groups.at(-1)!.push(file);
    else groups.push([file]);
    latest = laterPlace(latest, file.survey.latest);
  }
  return withEmptyFilesJoined(groups);
}

/** A CPU that logged nothing leaves a file with no record, which belongs with those of the others. */
function withEmptyFilesJoined(groups: SurveyedFile[][]): SurveyedFile[][] {
  const isMerged = (group: SurveyedFile[] = []) => group.length > 1;
  const isEmpty = (group: SurveyedFile[] = []) => group.length === 1 && !group[0]!.survey.latest;
  const joined: SurveyedFile[][] = [];
  for (const group of groups) {
    while (isMerged(group) && isEmpty(joined.at(-1))) group.unshift(...joined.pop()!);
    if (isEmpty(group) && isMerged(joined.at(-1))) joined.at(-1)!.push(...group);
    else joined.push(group);
  }
  return joined;
}
