/** Saves the events of the bundle in which a file is cut, which may be all that a CPU has. */
import { PbfWriter } from 'pbf';
import { TraceError } from '../../errors.ts';
import { concatBytes } from '../../input/bytes.ts';
import type { FileBytes } from '../../input/file-bytes.ts';
import { PERFETTO_LIMITS } from './limits.ts';
import { FTRACE_EVENTS, PACKET } from './packets.ts';
import { EVENT } from './runs.ts';
import { Wire } from './wire.ts';

/**
 * The file with its last packet, which starts at `at`, ended after its last whole event. It is still
 * cut short. Undefined if that packet has no such event.
 */
export function withCutBundleMended(file: FileBytes, at: number): FileBytes | undefined {
  const fields = wholeFieldsOf(file.read(at, PERFETTO_LIMITS.packetBytes));
  if (!fields) return undefined;
  const tail = concatBytes([framed(PACKET, framed(FTRACE_EVENTS, fields)), Uint8Array.of(PACKET)]);
  return {
    size: at + tail.length,
    read(from, length) {
      const end = from + length;
      if (end <= at) return file.read(from, length);
      const ofTail = tail.subarray(Math.max(0, from - at), end - at);
      return from < at ? concatBytes([file.read(from, at - from), ofTail]) : ofTail;
    },
  };
}

/** Those of the packet's bundle, up to its last whole event. */
function wholeFieldsOf(packet: Uint8Array): Uint8Array | undefined {
  // The zeros that a crash leaves are no part of an event.
  let size = packet.length;
  while (size > 0 && packet[size - 1] === 0) size--;
  const wire = new Wire(packet);
  let fields: Uint8Array | undefined;
  try {
    if (wire.readTag(size) !== PACKET) return undefined;
    wire.readNumber();
    let tag;
    while ((tag = wire.readTag(size)) && tag !== FTRACE_EVENTS) wire.skipValue(tag, size);
    if (tag === 0) return undefined;
    const end = Math.min(wire.readEnd(Infinity), size);
    for (const start = wire.pos; (tag = wire.readTag(end));) {
      wire.skipValue(tag, end);
      if (tag === EVENT) fields = packet.subarray(start, wire.pos);
    }
  } catch (error) {
    // The field at the cut is not whole.
    if (!(error instanceof TraceError)) throw error;
  }
  return fields;
}

function framed(tag: number, content: Uint8Array): Uint8Array {
  const writer = new PbfWriter();
  writer.writeVarint(tag);
  writer.writeVarint(content.length);
  return concatBytes([writer.finish(), content]);
}
