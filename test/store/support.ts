import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import tap from 'tap';
import { packagePath } from '../../src/package.ts';
import { openStore } from '../../src/store/open.ts';
import type { Listing, Position, Store, StoreOptions } from '../../src/store/store.ts';
import { nodeCommand } from '../support/command.ts';
import type { Teardown } from '../support/scratch.ts';

// A file that is run without the runner gets 30 s, which is too few on a loaded machine.
tap.setTimeout(300_000);

const HOLDER = fileURLToPath(new URL('hold-store.ts', import.meta.url));

export const unavailable = { name: 'StoreError', fault: 'unavailable' };

export const bytes = (text: string) => new TextEncoder().encode(text);
export const text = (value: Uint8Array) => new TextDecoder().decode(value);

export async function open(t: Teardown, location: string, options?: StoreOptions): Promise<Store> {
  const store = await openStore(location, options);
  t.teardown(() => store.close());
  return store;
}

/** Opens a store in another process, started through `wrapper`, and gives what that one said. */
export async function hold(t: Teardown, location: string, wrapper: string[] = []) {
  const [command, ...args] = [...wrapper, ...nodeCommand([HOLDER, location])];
  const child = spawn(command!, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const kill = () => (child.kill('SIGKILL'), closed);
  t.teardown(kill);
  return { said: String(await Promise.race([once(child.stdout, 'data'), closed])), kill };
}

/** Appends to the end of a log, and resolves to the place of each entry. */
export async function fill(store: Store, host: string, ...entries: string[]): Promise<Position[]> {
  let end = (await store.read(host, null))?.end ?? null;
  const places = [];
  for (const entry of entries) {
    end = await store.append(host, end, bytes(entry));
    if (!end) throw new Error(`Something else wrote to ${host}.`);
    places.push(end);
  }
  return places;
}

/** A read, with text for bytes. */
export async function readText(store: Store, host: string, after: Position | null = null) {
  const tail = await store.read(host, after);
  if (!tail) return null;
  return {
    ...tail,
    snapshot: tail.snapshot && text(tail.snapshot),
    entries: tail.entries.map(text),
  };
}

export async function listAll(store: Store): Promise<Listing[]> {
  const all = [];
  for await (const page of store.list()) all.push(...page);
  return all;
}

/** The ACL rules that `docs/operations.md` gives. */
export function documentedRights() {
  const page = readFileSync(packagePath('docs/operations.md'), 'utf8');
  const [, single, more] = /An ACL user needs\s+`(.*?)`, and\s+in a Cluster `(.*?)`/.exec(page)!;
  return { single: single!.split(' '), cluster: `${single} ${more}`.split(' ') };
}

export function recordingLog() {
  const lines: string[] = [];
  const record = (line: string) => void lines.push(line);
  return { lines, info: record, warn: record };
}
