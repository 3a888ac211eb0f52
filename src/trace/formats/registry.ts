/** Every text format. A new one is added to `LINE_FORMATS`, and all else here follows from that. */
import { babeltrace } from './babeltrace.ts';
import { csv } from './csv/csv.ts';
import { ftrace } from './ftrace/ftrace.ts';
import type { LineFormat } from './line-format.ts';

/**
 * In the order in which they are offered a line, from the most specific to the most lenient. CSV
 * takes only the rows under its header, and babeltrace only lines that start with its timestamp.
 * ftrace accepts any text before its columns, so it could take a line of either, and comes last.
 */
export const LINE_FORMATS = [csv, babeltrace, ftrace] as const satisfies LineFormat<never>[];

type RegisteredFormat = (typeof LINE_FORMATS)[number];

/** What a text can be reported as, in `format`. */
export type TraceFormat = NamesOf<RegisteredFormat>;
type NamesOf<Format> = Format extends { titles: infer Titles } ? keyof Titles : never;

/** What all the formats save, as one object. */
export type SavedFormats = Partial<SavedByAll<typeof LINE_FORMATS>>;
type SavedByAll<Formats> = Formats extends readonly [LineFormat<never, infer Saved>, ...infer Rest]
  ? Saved & SavedByAll<Rest>
  : object;

/** Lists for people start with ftrace, the usual format, and so run in the opposite order. */
const TITLES = LINE_FORMATS.toReversed().flatMap(({ titles }) => Object.entries<string>(titles));

export const TRACE_FORMATS = TITLES.map(([name]) => name) as readonly TraceFormat[];

/** The formats as a refusal lists them: `ftrace, trace-cmd report, … or CSV`. */
export function listFormats(): string {
  const titles = TITLES.map(([, title]) => title);
  return `${titles.slice(0, -1).join(', ')} or ${titles.at(-1)}`;
}
