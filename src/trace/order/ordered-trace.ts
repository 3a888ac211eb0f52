/** One file, or several that overlap in time, read in time order. */
import { NS_PER_S } from '../../model/time.ts';
import { TraceError } from '../errors.ts';
import type { HeldPipe } from './held-pipe.ts';
import { CannotSortError, type OrderLimits } from './limits.ts';
import { mergedPieces } from './merged-pieces.ts';
import { LinePlacer } from './placer.ts';
import { LineSorter } from './sorter.ts';
import { numberedPieces, type OrderedPiece, type TraceSource } from './source.ts';
import type { Survey } from './survey.ts';
import { earlierPlace, isOutOfOrder, type Place } from './timeline.ts';

export interface SurveyedFile {
  source: TraceSource;
  survey: Survey;
  pipe?: HeldPipe;
}

export class OrderedTrace {
  readonly names: string[];
  /** Its lines were put in time order. Like `warnings`, it is known once the pieces are read. */
  isReordered = false;
  readonly #files: SurveyedFile[];
  readonly #limits: OrderLimits;
  /** The latest place in the traces before this one. */
  readonly #after: Place | undefined;
  readonly #damages: string[] = [];
  #unsortedBecause: string | undefined;

  constructor(files: SurveyedFile[], limits: OrderLimits, after: Place | undefined) {
    this.names = files.map(({ source }) => source.name);
    this.#files = files;
    this.#limits = limits;
    this.#after = after;
  }

  /** What could not be put right. */
  get warnings(): string[] {
    const earliest = this.#files.map(({ survey }) => survey.earliest).reduce(earlierPlace);
    const because =
      this.#unsortedBecause ??
      (isOutOfOrder(earliest, this.#after)
        ? 'it overlaps an earlier file, and one of the two is a pipe. Save that to a file first'
        : undefined);
    return [
      ...(because ? [unsortedWarning(because)] : []),
      ...this.#stepBackWarning(),
      ...this.#damages,
    ];
  }

  /** It can be read once. A single file throws its own `TraceError`, after its last whole line. */
  async *pieces(): AsyncGenerator<OrderedPiece> {
    const [{ source, survey, pipe }] = this.#files as [SurveyedFile];
    const { outOfOrder } = survey;
    const needsSort = this.#files.length > 1 || outOfOrder > 0;
    const sorter = needsSort ? new LineSorter(this.#limits) : undefined;
    try {
      const sorted = sorter && (await this.#sort(sorter));
      if (sorted) {
        this.isReordered = true;
        yield* mergedPieces(sorter, this.names, sorted.csvHeaders);
        sorter.close();
        if (pipe) yield* numberedPieces(source.name, pipe.rest(), sorted.lines);
      } else {
        sorter?.close();
        for (const file of this.#files) {
          yield* numberedPieces(file.source.name, this.#textOf(file, 'use'));
        }
      }
      if (survey.outOfOrder > outOfOrder) {
        this.isReordered = false;
        this.#unsortedBecause ??= pipe?.releasedBecause;
      }
    } finally {
      sorter?.close();
    }
  }

  /** Undefined if it cannot be done. Nothing has been given out by then, so no line is lost. */
  async #sort(sorter: LineSorter): Promise<{ lines: number; csvHeaders: string[] } | undefined> {
    const placer = new LinePlacer(sorter, this.#limits, this.#files[0]!.survey.csvHeaderBefore);
    let lines = 0;
    try {
      for (const [index, file] of this.#files.entries()) {
        lines += await placer.addFile(index, this.#textOf(file, 'sort'));
      }
      sorter.finish();
      return { lines, csvHeaders: placer.csvHeaders };
    } catch (error) {
      if (!(error instanceof CannotSortError)) throw error;
      this.#unsortedBecause = error.message;
      this.#damages.length = 0;
      return undefined;
    }
  }

  /** A file that is damaged must not keep the others, or its own sorted lines, from being read. */
  async *#textOf({ source, pipe }: SurveyedFile, pass: 'sort' | 'use'): AsyncGenerator<string> {
    const isAlone = this.#files.length === 1;
    try {
      yield* pipe ? pipe.held() : source.read(pass);
      if (pipe && pass === 'use') yield* pipe.rest();
    } catch (error) {
      if (!(error instanceof TraceError) || (isAlone && pass === 'use')) throw error;
      this.#damages.push(isAlone ? error.message : `${source.name}: ${error.message}`);
    }
  }

  #stepBackWarning(): string[] {
    const file = this.#files.find(({ survey }) => survey.firstStepBack);
    if (!file?.survey.firstStepBack) return [];
    const { cpu, line, ns } = file.survey.firstStepBack;
    const others = this.#files.reduce((sum, { survey }) => sum + survey.stepsBack, 0) - 1;
    const where =
      `line ${line}` +
      (this.#files.length > 1 ? ` of ${file.source.name}` : '') +
      (others > 0 ? `, and time steps back in ${others} more place${others > 1 ? 's' : ''}` : '');
    return [
      `The time of CPU ${cpu} steps back by ${(ns / NS_PER_S).toFixed(3)} s at ${where}. Two ` +
        'recordings or boots were probably joined, or a file was given twice or out of turn, so ' +
        'events may be left out or counted twice. Give each recording by itself, or sort by time ' +
        'if it is all one.',
    ];
  }
}

function unsortedWarning(because: string): string {
  return `The trace is not in time order, so rates may be wrong. It was not sorted: ${because}.`;
}
