/** What both `send` and `score` print about a file. */
import { isBinaryFormat } from '../trace/binary-reader.ts';
import { counted, grouped, printable } from './text.ts';
import type { Reading } from '../trace/files/read-trace.ts';

export function describeReading(reading: Reading): string {
  const { file, format, lines, ignored, unreadable, reordered, merged } = reading;
  const unit = isBinaryFormat(format) ? 'record' : 'line';
  const parts = [`${file}: ${counted(lines, unit)} of ${format}`];
  if (reordered) parts.push(merged ? 'merged in time order' : 'put in time order');
  if (ignored > 0) parts.push(`${grouped(ignored)} of other events`);
  if (unreadable.count > 0) {
    const { count, lines, files } = unreadable;
    const places = lines.map((line, i) => (files ? `${line} of ${files[i]}` : line));
    const more = count > lines.length ? ' and more' : '';
    parts.push(`${grouped(count)} unreadable (${unit} ${places.join(', ')}${more})`);
  }
  return printable(parts.join(', '));
}

export function describeWarnings(warnings: string[]): string[] {
  return warnings.map((warning) => `  warning: ${printable(warning)}`);
}
