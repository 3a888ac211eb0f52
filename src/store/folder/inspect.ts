import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { DATA_FILE } from './lock.ts';
import { damaged } from './faults.ts';

/**
 * Visits every key. It reads the values too only if the file is shorter than its last page implies,
 * which is rare in a sound file.
 */
const WALK = `
  const [lmdb, path, fileBytes] = process.argv.slice(1);
  const db = require(lmdb).open({ path, noSubdir: false, readOnly: true, keyEncoding: 'binary' });
  const { lastPageNumber, pageSize, entryCount } = db.getStats();
  const endsEarly = Number(fileBytes) < (lastPageNumber + 1) * pageSize;
  let count = 0;
  for (const key of db.getKeys()) {
    if (endsEarly) db.getBinary(key);
    count++;
  }
  process.exitCode = count === entryCount ? 0 : 1;
`;

/**
 * Refuses a data file that is cut short or whose tree is broken. LMDB trusts its file, and kills
 * the process that reads a bad one, so a child process reads it first.
 */
export async function inspectDataFile(path: string): Promise<void> {
  const fileBytes = statSync(join(path, DATA_FILE), { throwIfNoEntry: false })?.size;
  if (!fileBytes) return;
  const lmdb = createRequire(import.meta.url).resolve('lmdb');
  const child = spawn(process.execPath, ['-e', WALK, lmdb, path, String(fileBytes)], {
    stdio: 'ignore',
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  const [code, signal] = (await once(child, 'exit')) as [number | null, string | null];
  if (signal === 'SIGINT' || signal === 'SIGTERM' || signal === 'SIGKILL') {
    throw new Error(`its check was stopped by ${signal}`);
  }
  if (code !== 0) throw damaged(path, `${DATA_FILE} is cut short, overwritten or of another kind`);
}
