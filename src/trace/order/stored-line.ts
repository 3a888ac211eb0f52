/** A line as the sorter stores it: a fixed head, and then its text in UTF-8. */
import type { Place } from './timeline.ts';

/** What a line takes through the sort besides its place and text. */
export interface LineTag {
  /** The index of its file, and its number there. */
  source: number;
  line: number;
  /** Which CSV header it is under, from 1. It is 0 outside a table, and negated for the header. */
  table: number;
}

const AT = { recording: 0, s: 8, line: 16, ns: 24, source: 28, table: 32, textBytes: 36 };
export const HEAD_BYTES = 40;

/** Stored lines end to end. Each method takes the offset at which a line starts. */
export class StoredLines {
  readonly bytes: Buffer;
  readonly #view: DataView;

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.#view = new DataView(this.bytes.buffer);
  }

  /** The most bytes that a line with this text can take. */
  static roomFor(text: string): number {
    return HEAD_BYTES + text.length * 3;
  }

  /** Returns where the line ends. */
  write(at: number, place: Place, tag: LineTag, text: string): number {
    const view = this.#view;
    const textBytes = this.bytes.write(text, at + HEAD_BYTES);
    view.setFloat64(at + AT.recording, place.recording, true);
    view.setFloat64(at + AT.s, place.s, true);
    view.setInt32(at + AT.ns, place.ns, true);
    view.setFloat64(at + AT.line, tag.line, true);
    view.setInt32(at + AT.source, tag.source, true);
    view.setInt32(at + AT.table, tag.table, true);
    view.setInt32(at + AT.textBytes, textBytes, true);
    return at + HEAD_BYTES + textBytes;
  }

  end(at: number): number {
    return at + HEAD_BYTES + this.#view.getInt32(at + AT.textBytes, true);
  }

  place(at: number): Place {
    const view = this.#view;
    return {
      recording: view.getFloat64(at + AT.recording, true),
      s: view.getFloat64(at + AT.s, true),
      ns: view.getInt32(at + AT.ns, true),
    };
  }

  tag(at: number): LineTag {
    const view = this.#view;
    return {
      source: view.getInt32(at + AT.source, true),
      line: view.getFloat64(at + AT.line, true),
      table: view.getInt32(at + AT.table, true),
    };
  }
}

/** Negative if `a` sorts first. Two infinite seconds differ by NaN, which passes on to `ns`. */
export function comparePlaces(a: Place, b: Place): number {
  return a.recording - b.recording || a.s - b.s || a.ns - b.ns;
}
