/** The recordings of real programs, as agents would send them for as long as a benchmark runs. */
import { readdirSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { writeBinaryBatch } from '../src/api/binary/write.ts';
import { encodeBatch } from '../src/api/encode-batch.ts';
import { BATCH_MS, readBatches, type ReplayBatch } from '../src/demo/batches.ts';
import { LOOP_BATCHES, WARM_UP_BATCHES, looped } from '../src/demo/loop.ts';
import type { Batch, HostEvent } from '../src/model/events.ts';
import { NS_PER_MS, addNs, nsBetween, type Time } from '../src/model/time.ts';
import { packagePath } from '../src/package.ts';

/** An agent sends about once a second. Two of the demo's batches keep the timers on their ticks. */
export const STEP_MS = 2 * BATCH_MS;

export interface Program {
  name: string;
  cpus: number[];
  /** The truth, over one turn of its loop. */
  wakeupsPerSecond: number;
  eventsPerSecond: number;
  steps: Step[];
}

/** What a host does in `STEP_MS`. */
export interface Step {
  events: number;
  /** For an agent that watched the step before too, and for one that did not. */
  body: Buffer;
  windowBody: Buffer;
}

export type Form = 'binary' | 'json';

const FOLDER = packagePath('recordings/programs');

export const PROGRAM_NAMES = readdirSync(FOLDER).map((file) => file.replace('.txt.gz', ''));

/** Without `--tasks`, an agent does not trace the scheduler. */
const isSent = ({ type }: HostEvent) => type !== 'switch' && type !== 'waking';

export function binaryBody(batch: Batch): Buffer {
  return gzipSync(writeBinaryBatch(batch)!, { level: 1 });
}

/**
 * As the first release's agent sent it: with none of the later fields, and with each device interrupt
 * in the compact form once its irq is named.
 */
export function jsonBody({ events, ...head }: Batch): Buffer {
  const { events: rows = [], ...json } = encodeBatch({ ...head, events });
  const base = events[0]?.ts;
  const irqs = {
    base: rows[0]?.ts,
    offsetNs: [] as number[],
    cpu: [] as number[],
    irq: [] as number[],
  };
  const named = new Set<string>();
  const others = rows.filter((row, i) => {
    const event = events[i]!;
    if (event.type !== 'irq' || event.kind !== 'device') return true;
    const pair = `${event.cpu} ${event.irq}`;
    if (!named.has(pair) || row.ts === rows[i + 1]?.ts) return named.add(pair);
    irqs.offsetNs.push(nsBetween(base!, event.ts));
    irqs.cpu.push(event.cpu);
    irqs.irq.push(event.irq);
    return false;
  });
  const body = { ...json, events: others, irqs: irqs.cpu.length > 0 ? irqs : undefined };
  const isLater = (key: string) => key === 'pid' || key === 'inTask' || key === 'sampled';
  return Buffer.from(
    JSON.stringify(body, (key, value: unknown) => (isLater(key) ? undefined : value)),
  );
}

/** `path` is within `recordings`. Only a run that samples needs `hasWindows`. */
export async function programAt(
  path: string,
  { form, steps, hasWindows }: { form: Form; steps: number; hasWindows: boolean },
): Promise<Program> {
  const batches = looped(readBatches(packagePath(`recordings/${path}.txt.gz`), {}));
  const next = async (): Promise<ReplayBatch> => {
    const { now, events } = (await batches.next()).value;
    return { now, events: events.filter(isSent) };
  };
  for (let i = 0; i < WARM_UP_BATCHES; i++) await next();
  const loop: HostEvent[] = [];
  for (let i = 0; i < LOOP_BATCHES; i++) loop.push(...(await next()).events);
  const cpus = [...new Set(loop.map(({ cpu }) => cpu))];
  const perSecond = (count: number) => (1000 * count) / (LOOP_BATCHES * BATCH_MS);

  const encode = form === 'binary' ? binaryBody : jsonBody;
  const windowAt = (ts: Time) =>
    cpus.map((cpu): HostEvent => ({ type: 'lost', cpu, ts, sampled: true }));
  const made: Step[] = [];
  while (made.length < steps) {
    const [first, { now, events: rest }] = [await next(), await next()];
    const batch = { bootId: 'boot', hz: 250, now, events: first.events.concat(rest) };
    const body = encode(batch);
    const start = windowAt(addNs(now, -STEP_MS * NS_PER_MS));
    const windowBody = hasWindows ? encode({ ...batch, events: start.concat(batch.events) }) : body;
    made.push({ events: batch.events.length, body, windowBody });
  }
  return {
    name: path,
    cpus,
    wakeupsPerSecond: perSecond(loop.filter(({ type }) => type === 'wake').length),
    eventsPerSecond: perSecond(loop.length),
    steps: made,
  };
}
