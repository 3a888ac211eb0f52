import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import type { EventType, HostEvent } from '../../src/model/events.ts';
import { formatTime } from '../../src/model/time.ts';
import { TraceReader, type SavedReader, type TraceReading } from '../../src/trace/reader.ts';

export const RECORDINGS = ['2cpu-disk', '4cpu', '12cpu-2node-hotplug', '16cpu', '48cpu-2node'];

/** The text of a file, by its path from the project's root. */
export function load(path: string): string {
  const bytes = readFileSync(new URL(`../../${path}`, import.meta.url));
  return (path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString();
}

export const recording = (name: string): string => load(`recordings/${name}.txt.gz`);

/** The lines of a text, each with its line break. */
export const linesOf = (text: string): string[] => text.split(/(?<=\n)/);

/** A line as the kernel prints it. */
export function ftrace(cpu: number, seconds: number, event: string): string {
  const column = String(cpu).padStart(3, '0');
  return `          <idle>-0       [${column}] d.h1. ${seconds.toFixed(6).padStart(12)}: ${event}`;
}

export function read(lines: string[], hz?: number): TraceReading {
  return new TraceReader().read(lines.join('\n') + '\n', { hz });
}

export function ofType<Type extends EventType>({ batch }: TraceReading, type: Type) {
  return batch.events.filter((event): event is HostEvent & { type: Type } => event.type === type);
}

/** An event in one line: its type, CPU and time, and then its other fields. */
export function brief({ type, cpu, ts, ...rest }: HostEvent): string {
  const given = Object.entries(rest).filter(([, value]) => value !== undefined);
  const fields = given.map(([key, value]) => {
    return `${key}=${typeof value === 'object' && value !== null ? formatTime(value) : value}`;
  });
  return [type, cpu, formatTime(ts), ...fields].join(' ');
}

export const briefs = ({ batch }: TraceReading): string[] => batch.events.map(brief);

/** Reads as the service does: a new reader for each post, with its state kept as JSON between. */
export function readPosts(posts: string[]): TraceReading[] {
  let saved: SavedReader | undefined;
  return posts.map((post) => {
    const reader = new TraceReader(saved);
    const reading = reader.read(post);
    saved = JSON.parse(JSON.stringify(reader.save())) as SavedReader;
    return reading;
  });
}

export async function* chunksOf(bytes: Uint8Array, size: number): AsyncGenerator<Uint8Array> {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}
