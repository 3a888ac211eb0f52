// Runs a store on the small disk that it is given, fills the disk, frees it, and prints what it saw.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openStore } from '../../src/store/open.ts';
import type { Position, StoreError } from '../../src/store/store.ts';

const disk = process.argv[2]!;
const [ballast, path] = [join(disk, 'ballast'), join(disk, 'store')];
const outcome = (work: Promise<unknown>) => work.then(() => 'ok').catch((e: StoreError) => e.fault);

writeFileSync(ballast, Buffer.alloc(4 * 2 ** 20));
let store = await openStore(path);
let end: Position | null = null;
const append = () => outcome(store.append('a', end, Buffer.alloc(50_000)).then((to) => (end = to)));
const seen: Record<string, string | boolean> = {};
const intact = async () => (await store.read('a', null))?.entries.length === end?.seq;

do seen.append = await append();
while (seen.append === 'ok');
seen.ping = await outcome(store.ping());
seen.newStore = await outcome(openStore(join(disk, 'other')));
await store.close();
store = await openStore(path);
seen.intactWhileFull = await intact();
seen.appendAfterRestart = await append();
rmSync(ballast);
seen.pingWithSpace = await outcome(store.ping());
seen.appendWithSpace = await append();
seen.intact = await intact();
await store.close();
console.log(JSON.stringify(seen));
