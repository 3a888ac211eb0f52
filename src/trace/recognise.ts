/** Tells from its start whether a file is a trace, so that one can be found in an archive. */
import { binaryFormatOf } from './binary-reader.ts';
import { decodePiece } from './blank/decode-piece.ts';
import { diagnose } from './diagnose.ts';
import { textOf } from './formats/text/text.ts';
import { detectEncoding } from './input/bytes.ts';
import { TraceOutput } from './output.ts';
import { LineScanner } from './scanner.ts';

/** A text is a trace if it has an event within so many bytes, and so many lines. */
export const RECOGNISED_BYTES = 64 * 1024;
const RECOGNISED_LINES = 1000;
/** A systrace page has megabytes of script before its first event, so it is told by its words. */
const SYSTRACE_PAGE = /system trace|systrace|trace-data|trace.?viewer/i;

/** Throws `TraceError`, which says what the file seems to be, unless `head` starts a trace. */
export function refuseUnlessTrace(head: Uint8Array): void {
  if (binaryFormatOf(head)) return;
  const bytes = new Uint8Array(head.subarray(0, RECOGNISED_BYTES));
  const text = decodePiece({ bytes, encoding: detectEncoding(bytes) }).replace(/\r\n?/g, '\n');
  const scanner = new LineScanner({}, new TraceOutput(), null);
  scanner.scan(textOf(text.split('\n', RECOGNISED_LINES).join('\n')));
  const { read, ignored, html, unreadable } = scanner.counts;
  if (read + ignored > 0 || (html > 0 && SYSTRACE_PAGE.test(text))) return;
  throw diagnose(text, scanner.save(), unreadable.lines[0]);
}
