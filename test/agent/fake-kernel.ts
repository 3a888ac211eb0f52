/**
 * Makes a plain folder act as tracefs does: a new instance starts as a copy of `template` beside
 * it, and is removed with all its files. Importing this is enough, in a test or with `--import`.
 */
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { dirname, join } from 'node:path';

const { mkdirSync, rmdirSync } = fs;
const isInstance = (path: fs.PathLike) => dirname(String(path)).endsWith('fake-tracefs/instances');
const failure = (code: string) => Object.assign(new Error(code), { code });

fs.mkdirSync = ((path: string, options?: fs.MakeDirectoryOptions) => {
  if (!isInstance(path) || options?.recursive) return mkdirSync(path, options);
  if (fs.existsSync(join(path, '../../root-only'))) throw failure('EACCES');
  mkdirSync(path);
  fs.cpSync(join(path, '../../template'), path, { recursive: true });
}) as typeof fs.mkdirSync;

fs.rmdirSync = (path) => {
  if (!isInstance(path)) return rmdirSync(path);
  if (fs.existsSync(join(String(path), 'in-use'))) throw failure('EBUSY');
  const removed = join(String(path), '../../removed');
  fs.rmSync(removed, { recursive: true, force: true });
  fs.renameSync(path, removed);
};

syncBuiltinESMExports();
