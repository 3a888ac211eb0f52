import type { Gap } from '../../tracepoints/interpreter.ts';

/** The lines of a trace that are no records. */
export type OtherLine =
  'blank' | 'ftraceHeader' | 'traceCmdHeader' | 'comment' | 'stackFrame' | 'htmlData' | 'html';

/** No pattern looks further into a line than this, which keeps the cost of a line bounded. */
const HEAD_LENGTH = 200;

const PATTERNS: [OtherLine, RegExp][] = [
  ['blank', /^(?:[\s,;|"]*|```\w*)$/],
  ['ftraceHeader', /^# tracer: /],
  ['traceCmdHeader', /^(?:cpus=\d+|version = \d+|CPU \d+ is empty)\s*$/],
  // A row can start with a spreadsheet's `#VALUE!` or `####`, and is then no comment.
  ['comment', /^(?:\s*#(?![A-Z/0!?#]{3,20}[,;\t])|"?sep=.|TRACE:\s*$|capturing trace\.\.\.)/],
  // ftrace's ` => function`, and the indented address of a perf call chain.
  ['stackFrame', /^(?:\s*=> |\t\s*[\da-f]+ \S| {4,}[\da-f]{4,16} \S+ \()/],
  ['htmlData', /^\s*(?:<script class="trace-data"|var linuxPerfData = )/],
  ['html', /^\s*<(?:!doctype|!--|\/?(?:html|head|body|script|style|div)\b)/i],
];

const LOST =
  /^(?:\S+: +| *)CPU:(\d{1,9}) \[(?:LOST (?:(\d{1,15}) )?EVENTS|(?:(\d{1,15}) )?EVENTS DROPPED)\]/;

export function classifyLine(line: string): OtherLine | undefined {
  const head = line.slice(0, HEAD_LENGTH);
  return PATTERNS.find(([, pattern]) => pattern.test(head))?.[0];
}

/** Reads `CPU:2 [LOST 14 EVENTS]` or `CPU:2 [14 EVENTS DROPPED]`, with or without the number. */
export function parseHole(line: string): Gap | undefined {
  const match = LOST.exec(line.slice(0, HEAD_LENGTH));
  if (!match) return undefined;
  const cpu = Number(match[1]);
  const count = match[2] ?? match[3];
  return count === undefined ? { cpu } : { cpu, count: Number(count) };
}
