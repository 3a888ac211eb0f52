import { isDeepStrictEqual } from 'node:util';
import type { Test } from 'tap';
import { openStore } from '../../src/store/open.ts';
import { LONG } from '../support/rounds.ts';
import { startService } from '../support/service.ts';
import { answersOf, ask, effectOf, retrying, send } from './requests.ts';
import type { Scripts } from './workload.ts';

export const TIMEOUT_MS = (LONG ? 90 : 15) * 60_000;

/** Snapshots come every few batches, so that faults meet them too. No host goes stale. */
export const FLAGS = ['--snapshot-every-kb', '16', '--stale-after-seconds', '86400'];

/** Where the request of this number, counted for each host, is to go. */
type Route = (request: number) => string;

/** Something that goes wrong under load, once `afterWrites` of a round's writes are answered. */
export interface Fault {
  afterWrites: number;
  inject: () => Promise<unknown>;
}

/** Plays scripts against a service, all hosts at once, and keeps every answer. */
export class WorkloadRun {
  readonly answers: Record<string, unknown[]> = {};
  retries = 0;
  /** Writes that were stored, but whose first answer was lost. */
  duplicates = 0;
  readonly #scripts: Scripts;
  readonly #route: Route;
  #played = 0;

  constructor(scripts: Scripts, route: Route) {
    this.#scripts = scripts;
    this.#route = route;
  }

  /** Plays the next `steps` of each host, and waits for the fault to be over too. */
  async round(steps: number, fault?: Fault): Promise<void> {
    const first = this.#played;
    this.#played += steps;
    let writes = 0;
    let onWrite = () => {};
    const due = new Promise<void>((resolve) => {
      onWrite = () => void (++writes === fault?.afterWrites && resolve());
    });
    const playing = Object.keys(this.#scripts).map(async (host) => {
      for (let i = first; i < first + steps; i++) await this.#play(host, i, onWrite);
    });
    await Promise.all([...playing, fault && due.then(fault.inject)]);
  }

  /** Adds all that can be asked about each host. */
  async finish(): Promise<this> {
    for (const [host, answers] of Object.entries(this.answers)) {
      answers.push(...(await answersOf(this.#route(0), host)));
    }
    return this;
  }

  /** A write, and then a query that must see it. Routes that alternate swap the two each step. */
  async #play(host: string, i: number, onWrite: () => void): Promise<void> {
    const step = this.#scripts[host]![i]!;
    const onRetry = () => this.retries++;
    const receipt = await retrying(() => send(this.#route(i), host, step), onRetry);
    if (receipt.duplicate) this.duplicates++;
    onWrite();
    const query = () => ask(`${this.#route(i + 1)}/v1/hosts/${host}/next-event`);
    (this.answers[host] ??= []).push(effectOf(receipt), await retrying(query, onRetry));
  }
}

/** Plays all of the scripts against a service that keeps nothing and meets no fault. */
export async function undisturbed(
  t: Test,
  scripts: Scripts,
): Promise<WorkloadRun & { url: string }> {
  const { url } = await startService(t, 'memory', { flags: FLAGS });
  const run = new WorkloadRun(scripts, () => url);
  await run.round(Object.values(scripts)[0]!.length);
  return Object.assign(await run.finish(), { url });
}

/** Shows only a host's first difference: a diff of all its answers would take minutes. */
export function assertSameAnswers(t: Test, found: WorkloadRun, wanted: WorkloadRun): void {
  for (const [host, answers] of Object.entries(wanted.answers)) {
    const others = found.answers[host] ?? [];
    const at = answers.findIndex((answer, i) => !isDeepStrictEqual(others[i], answer));
    if (at < 0) t.pass(`${host}: all ${answers.length} answers are those of an undisturbed run`);
    else t.strictSame(others[at], answers[at], `${host}: answer ${at}`);
  }
}

/** A snapshot that fails changes no answer, so only the store shows it. Stop its service first. */
export async function hostsWithoutSnapshot(location: string, hosts: string[]): Promise<string[]> {
  const store = await openStore(location);
  try {
    const tails = await Promise.all(hosts.map((host) => store.read(host, null)));
    return hosts.filter((_, i) => !tails[i]?.snapshot);
  } finally {
    await store.close();
  }
}
