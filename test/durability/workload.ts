/** Seeded scripts of what a few hosts send: every event type, as JSON and in binary, trace text and settings. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { writeBinaryBatch } from '../../src/api/binary/write.ts';
import { encodeBatch } from '../../src/api/encode-batch.ts';
import type { Time } from '../../src/model/time.ts';
import { arbitraryEventsFrom } from '../support/arbitrary-events.ts';

/** One write to a host. Sending it again is safe. */
export interface WriteRequest {
  method: 'POST' | 'PUT';
  /** Below `/v1/hosts/{host}`. */
  path: string;
  body: string | Uint8Array;
  key?: string;
}

export type Scripts = Record<string, WriteRequest[]>;

const RECORDING = new URL('../../recordings/4cpu.txt.gz', import.meta.url);
const MAX_LINES_A_POST = 200;
const EVENT_HOSTS = 7;

export function scriptsOf(steps: number, seed: number): Scripts {
  const scripts: Scripts = { traced: traceScript(steps) };
  for (let i = 0; i < EVENT_HOSTS; i++) scripts[`host-${i}`] = eventScript(steps, seed * 100 + i);
  return scripts;
}

export function eventsStep(key: string, batch: unknown): WriteRequest {
  return { method: 'POST', path: '/events', body: JSON.stringify(batch), key };
}

function eventScript(steps: number, seed: number): WriteRequest[] {
  // Past 2^53 ns, where a time that was stored as a double would come back changed.
  let clock: Time = { s: 20_000_000, ns: 1 };
  return Array.from({ length: steps }, (_, i): WriteRequest => {
    if (i % 10 === 7) {
      const settings = { labels: { step: String(i) }, hz: i % 20 === 7 ? 250 : 1000 };
      return { method: 'PUT', path: '', body: JSON.stringify(settings) };
    }
    const arbitrary = arbitraryEventsFrom(clock);
    const [events = []] = fc.sample(arbitrary, { seed: seed * 10_000 + i, numRuns: 1 });
    clock = events.at(-1)?.ts ?? clock;
    const step = eventsStep(`batch-${i}`, encodeBatch({ events }));
    return (seed + i) % 2 === 0 ? step : { ...step, body: writeBinaryBatch({ events })! };
  });
}

/**
 * A host that reports switches and no sleeps, with a gap and a suspend in every batch, and a timer
 * model that is set and left to inference in turn. It has all that format 1 cannot hold.
 */
export function gappedScript(rounds: number): WriteRequest[] {
  return Array.from({ length: rounds }, (_, round): WriteRequest[] => {
    const at = (ms: number) => String(BigInt(20_000_000_000 + round * 4000 + ms) * 1_000_000n);
    const wakeups = (fromMs: number) =>
      Array.from({ length: 20 }, (_, i) => fromMs + i * 10).flatMap((ms) => [
        { cpu: 0, irq: 42, ts: at(ms) },
        { type: 'switch', cpu: 0, toIdle: false, task: 'nginx', pid: 417, ts: at(ms + 1) },
        { cpu: 0, irq: 43, inTask: true, ts: at(ms + 2) },
        { type: 'vector', cpu: 0, kind: 'ipi', name: 'reschedule', inTask: true, ts: at(ms + 3) },
        { type: 'switch', cpu: 0, toIdle: true, ts: at(ms + 4) },
      ]);
    const events = [
      ...wakeups(0),
      { type: 'lost', cpu: 0, count: 500, ts: at(2000) },
      { type: 'timer', cpu: 0, id: 'a', kind: 'global', expires: at(3500), ts: at(2000) },
      {
        type: 'timer',
        cpu: 0,
        id: 'b',
        kind: 'highres',
        pid: 417,
        byTask: 'nginx',
        expires: at(3600),
        ts: at(2000),
      },
      { type: 'waking', cpu: 0, target: 0, pid: 417, byTask: 'cron', ts: at(2000) },
      ...wakeups(2000),
      { type: 'resume', cpu: 0, suspendedNs: 1e9, ts: at(3200) },
      ...wakeups(3200),
    ];
    const idleStates = [{ name: 'C1', targetResidencyUs: 2, exitLatencyUs: 2, cpus: '0' }];
    const timerModel = (rounds - round) % 2 === 1 ? null : 'local';
    return [
      {
        method: 'PUT',
        path: '',
        body: JSON.stringify({ timerModel, unmovableIrqs: [43], idleStates }),
      },
      eventsStep(`batch-${round}`, { events }),
    ];
  }).flat();
}

/** The reader's place in a trace must survive too. */
function traceScript(steps: number): WriteRequest[] {
  const lines = gunzipSync(readFileSync(RECORDING)).toString().split(/^/m);
  const size = Math.min(MAX_LINES_A_POST, Math.floor(lines.length / steps));
  return Array.from({ length: steps }, (_, i) => {
    const body = lines.slice(i * size, (i + 1) * size).join('');
    return { method: 'POST', path: '/trace', body, key: `piece-${i}` };
  });
}
