/**
 * The warnings that babeltrace 2 and 1 print on stderr where LTTng dropped events:
 *
 *     WARNING: Tracer discarded 14 events between [22:09:06.9] and […] … stream "/k/channel0_2" …
 *     [warning] Tracer lost 2 trace packets between [22:09:06.9] and […] … path: "channel0_2". …
 *
 * LTTng names a stream's file after its channel and its CPU, and perhaps adds a serial number.
 */
import type { Time } from '../../model/time.ts';
import type { Gap } from '../record.ts';

/** It is saved as it is. */
export interface Discard {
  gap: Gap;
  /** When the gap begins. */
  from: Time;
}

const MAX_LENGTH = 2048;
/** stdout is buffered and stderr is not, so a warning can start in the middle of a record's line. */
const NOTICE =
  /(?:WARNING:|\[warning\]) Tracer (?:may have discarded|discarded|lost) (?:(\d{1,15}) )?(event|(?:trace )?packet)s? (?:between (\[[^\]]{1,40}\] ))?/;
const STREAM = /(?:within stream|at relative path:) "[^"]*?_(\d{1,4})(?:_\d+)?"/;

/** `from` is the timestamp as it is printed, with its brackets and a space. */
export function parseDiscard(line: string): { gap: Gap; from?: string } | undefined {
  const head = line.slice(0, MAX_LENGTH);
  const notice = NOTICE.exec(head);
  const stream = notice && STREAM.exec(head.slice(notice.index));
  if (!stream) return undefined;
  const [, count, unit, from] = notice;
  const cpu = Number(stream[1]);
  return { gap: count && unit === 'event' ? { cpu, count: Number(count) } : { cpu }, from };
}
