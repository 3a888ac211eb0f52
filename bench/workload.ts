/** Batches for the benchmarks: the same on every run, and never late. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { packagePath } from '../src/package.ts';
import { TraceReader } from '../src/trace/reader.ts';
import { range } from './measure.ts';
import { jsonBody } from './programs.ts';

export interface Shape {
  events: number;
  cpus: number;
}

const IRQS_PER_CPU = 4;
/** Seconds are written with seven digits, so that a body can be moved on in place. */
const FIRST_SECOND = 1_000_000;

export function seededRandom(seed: number): () => number {
  let state = seed;
  return () => (state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0) / 2 ** 32;
}

/** One second of interrupts. On each CPU, three irqs are steady with jitter, and one is random. */
export function interrupts({ events, cpus }: Shape) {
  const random = seededRandom(1);
  const sources = Math.min(cpus * IRQS_PER_CPU, events);
  const phases = Array.from({ length: sources }, () => random() * 0.98);
  return Array.from({ length: events }, (_, i) => {
    const source = i % sources;
    const slot = Math.floor(source / cpus);
    const periods = Math.ceil((events - source) / sources);
    const phase = slot === IRQS_PER_CPU - 1 ? random() : phases[source]! + random() * 0.01;
    const offsetNs = Math.floor(((Math.floor(i / sources) + phase) / periods) * 1e9);
    return { cpu: source % cpus, irq: 24 + slot, offsetNs };
  }).sort((a, b) => a.offsetNs - b.offsetNs);
}

/** Each call gives the batch of the next second. */
export type Feed = () => Buffer;

/** Building JSON would keep the load generator busier than the server, so digits are overwritten. */
function feedsOf(batch: object): () => Feed {
  const text = JSON.stringify(batch);
  const template = Buffer.from(text);
  const places = [...text.matchAll(/#{7}/g)].map(({ index }) => index);
  return () => {
    let second = FIRST_SECOND;
    return () => {
      const body = Buffer.from(template);
      const digits = Buffer.from(String(second++));
      for (const place of places) for (let i = 0; i < 7; i++) body[place + i] = digits[i]!;
      return body;
    };
  };
}

const timeAt = (offsetNs: number) => `#######${String(offsetNs).padStart(9, '0')}`;

export function rowFeeds(shape: Shape): () => Feed {
  const events = interrupts(shape).map(({ cpu, irq, offsetNs }) => ({
    cpu,
    irq,
    ts: timeAt(offsetNs),
  }));
  return feedsOf({ events });
}

export function compactFeeds(shape: Shape): () => Feed {
  const events = interrupts(shape);
  const column = (key: keyof (typeof events)[number]) => events.map((event) => event[key]);
  const columns = { offsetNs: column('offsetNs'), cpu: column('cpu'), irq: column('irq') };
  return feedsOf({ irqs: { base: timeAt(0), ...columns } });
}

export function recording(name: string): Buffer {
  return gunzipSync(readFileSync(packagePath(`recordings/${name}.txt.gz`)));
}

export const recordedBatch = (name: string) => new TraceReader().read(`${recording(name)}`).batch;

/** A recording as JSON, with every type of event. Each lap is a new boot. */
export function mixedFeeds({ events: size }: Shape): () => Feed {
  const { events, hz } = recordedBatch('16cpu');
  const bodies = ['a', 'b'].flatMap((bootId) =>
    range(Math.floor(events.length / size)).map((i) => {
      const batch = { bootId, hz, events: events.slice(i * size, (i + 1) * size) };
      return jsonBody(batch);
    }),
  );
  return () => {
    let sent = 0;
    return () => bodies[sent++ % bodies.length]!;
  };
}
