// Runs a store on the small disk that it is given, fills the disk, frees it, and prints what it saw.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openStore } from '../../src/store/open.ts';
import type { Position, StoreError } from '../../src/store/store.ts';
import { putRaw, readRaw } from './raw-folder.ts';

const disk = process.argv[2]!;
const [ballast, path] = [join(disk, 'ballast'), join(disk, 'store')];
const outcome = (work: Promise<unknown>) => work.then(() => 'ok').catch((e: StoreError) => e.fault);

writeFileSync(ballast, Buffer.alloc(4 * 2 ** 20));
let store = await openStore(path);
let end: Position | null = null;
const append = () => outcome(store.append('a', end, Buffer.alloc(50_000)).then((to) => (end = to)));
const seen: Record<string, string | number | boolean> = {};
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

// A store of format 1 on a disk with no room for the raised mark. It is small, so that its file has
// no free pages to use again.
rmSync(path, { recursive: true });
await (await openStore(path)).close();
await putRaw(path, 'format', '1');
end = null;
try {
  writeFileSync(ballast, Buffer.alloc(64 * 2 ** 20));
} catch {
  // It has taken all the space.
}
const notices: string[] = [];
const log = { info: (line: string) => notices.push(line), warn: () => undefined };
const raises = () => notices.filter((line) => line.startsWith('Raised')).length;
store = await openStore(path, { log });
seen.oldRead = await outcome(store.read('a', null));
seen.oldAppend = await append();
seen.raisesWhileFull = raises();
rmSync(ballast);
await append();
await append();
seen.raises = raises();
await store.close();
seen.mark = (await readRaw(path)).format!;
console.log(JSON.stringify(seen));
