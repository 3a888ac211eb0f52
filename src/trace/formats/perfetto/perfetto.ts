/** Perfetto's protobuf traces: how one is recognised, and opened. */
import { CutShortError, TraceError } from '../../errors.ts';
import { detectEncoding } from '../../input/bytes.ts';
import type { BinaryFormat } from '../binary-format.ts';
import { withCutBundleMended } from './cut-bundle.ts';
import { PACKET } from './packets.ts';
import { PerfettoRecording } from './recording.ts';
import { SegmentReader } from './segments.ts';
import { Survey } from './survey.ts';
import { Wire } from './wire.ts';

/** Those of a packet with one bundle, which has one event. */
const MIN_BYTES = 8;
/** So many sound packets make a trace, whatever follows them. */
const CHECKED_PACKETS = 2;
/** The control characters that text may have: tab, line feed, form feed, return and escape. */
const TEXT_CONTROLS = [0x09, 0x0a, 0x0c, 0x0d, 0x1b];

export const perfetto: BinaryFormat<'perfetto'> = {
  name: 'perfetto',

  /** The file has no signature, and its first byte is a line feed. */
  recognises(head) {
    return (
      head.length >= MIN_BYTES &&
      head[0] === PACKET &&
      startsWithPackets(head) &&
      !isPlainText(head) &&
      // In UTF-16 and UTF-32, a line feed looks like an empty packet.
      (head[1] !== 0 || detectEncoding(head).unitBytes === 1)
    );
  },

  open(file, options) {
    let survey = new Survey(file, options);
    if (survey.hasMissedHost) survey = new Survey(file, options, 0);
    const mended = survey.mayMendCut && withCutBundleMended(file, survey.wholeBytes);
    if (mended) survey = new Survey((file = mended), options, survey.machine);
    if (survey.segments.length === 0) throw noEvents(survey);
    return new PerfettoRecording(survey, new SegmentReader(file, survey, options.decompressors));
  },
};

/** Whether `head` is UTF-8, with none of the control characters that tags and lengths soon give. */
function isPlainText(head: Uint8Array): boolean {
  if (head.some((byte) => byte < 0x20 && !TEXT_CONTROLS.includes(byte))) return false;
  return !new TextDecoder().decode(head, { stream: true }).includes('\ufffd');
}

/** Whether the first packets are sound, as far as `head` has them. */
function startsWithPackets(head: Uint8Array): boolean {
  const wire = new Wire(head);
  try {
    for (let packets = 0; packets < CHECKED_PACKETS && wire.pos < head.length;) {
      if (head[wire.pos++] !== PACKET) return false;
      const end = wire.readEnd(Infinity);
      if (wire.pos < end) packets++;
      for (let tag; wire.pos < head.length && (tag = wire.readTag(end));) wire.skipValue(tag, end);
    }
    return true;
  } catch {
    // A number that the end of the head cuts leaves the wire beyond it.
    return wire.pos > head.length;
  }
}

function noEvents({ warnings }: Survey): TraceError {
  if (warnings.has('cutShort')) {
    return new CutShortError(
      'This Perfetto trace is cut short before the end of its first ftrace events.',
    );
  }
  return new TraceError(
    'This Perfetto trace has no ftrace events. Record with the data source linux.ftrace, and with ' +
      'ftrace_events such as power/cpu_idle, irq/irq_handler_entry and sched/sched_switch.',
  );
}
