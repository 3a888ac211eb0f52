/** Legal bodies that take long: each is near some limit, or is slow for its size. */
import { encodeBatch } from '../src/api/encode-batch.ts';
import { range } from './measure.ts';
import { recordedBatch, seededRandom } from './workload.ts';

const START_NS = 5e9;

const bodyOf = (batch: object) => Buffer.from(JSON.stringify(batch));
const rowsOf = (count: number, row: (i: number) => object) =>
  bodyOf({ hz: 1000, events: range(count).map(row) });

/** All are due within 10 s. `first` numbers the first, so that several batches can add up. */
export function timers(count: number, cpus: number, first = 0): Buffer {
  return rowsOf(count, (n) => {
    const i = first + n;
    const kind = i % 2 ? 'global' : 'highres';
    const expires = START_NS + 1e7 + i * 3e4;
    return {
      type: 'timer',
      cpu: i % cpus,
      ts: START_NS + i,
      id: `t${i}`,
      kind,
      expires,
      name: `f${i % 100}`,
    };
  });
}

/** Nearly 32 MiB, of ids and names that do not compress. */
export function randomNames(): Buffer {
  const random = seededRandom(1);
  const name = () => Buffer.from(range(192).map(() => random() * 256)).toString('base64');
  const timer = { type: 'timer', ts: START_NS, kind: 'global', expires: 2 * START_NS };
  return rowsOf(50_000, (i) => ({ ...timer, cpu: i % 4, id: name(), name: name() }));
}

/** Interrupts as columns, from the start of a given second. */
export function columns(count: number, cpus: number, irqs: number, second = 0, isSorted = true) {
  const random = seededRandom(second + 1);
  const all = range(count);
  return bodyOf({
    irqs: {
      base: START_NS + second * 1e9,
      offsetNs: all.map((i) =>
        Math.floor((((isSorted ? i : random() * count) + random()) / count) * 9e8),
      ),
      cpu: all.map((i) => i % cpus),
      irq: all.map((i) => Math.floor(i / cpus) % irqs),
    },
  });
}

/** Each event ends a silence of the whole host. */
export function hoursApart(count: number, cpus: number): Buffer {
  return rowsOf(count, (i) => ({
    type: Math.floor(i / cpus) % 2 ? 'wake' : 'sleep',
    cpu: i % cpus,
    ts: `${5 + i * 3600}000000000`,
  }));
}

/** CPUs go offline in turn, and hand their timers on. The host then sleeps, which postpones them all. */
export function hotplug(count: number, cpus: number): Buffer {
  const rows = range(count).flatMap((i) => [
    { type: 'offline', cpu: i % cpus, ts: START_NS + 1e6 + 2 * i },
    { type: 'online', cpu: i % cpus, ts: START_NS + 1e6 + 2 * i + 1 },
  ]);
  return bodyOf({
    events: [...rows, { type: 'resume', cpu: 0, ts: 2 * START_NS, suspendedNs: 4e9 }],
  });
}

/** The start of the recording `16cpu`, repeated side by side on this many CPUs, in batches of `size`. */
export function realEvents(cpus: number, count: number, size: number): Buffer[] {
  const { events, hz } = recordedBatch('16cpu');
  const offsets = range(cpus / 16).map((copy) => copy * 16);
  const wide = events.slice(0, count / offsets.length).flatMap((event) =>
    offsets.map((offset) => ({
      ...event,
      cpu: event.cpu + offset,
      ...('id' in event && { id: `${event.id}.${offset}` }),
      ...('owner' in event && { owner: event.owner + offset }),
    })),
  );
  return range(Math.ceil(wide.length / size)).map((i) =>
    bodyOf(encodeBatch({ hz, events: wide.slice(i * size, (i + 1) * size) })),
  );
}
