/** Turns the paths on a command line into files that can be read, or says why one cannot. */
import { fstatSync, readSync, type Stats } from 'node:fs';
import { access, constants, stat } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { Failure } from './failure.ts';
import { adviceForFolder, adviceForFile, type Usage } from './folder-advice.ts';

export interface TraceFile {
  /** `-` is standard input. */
  path: string;
  /** What messages call it. */
  name: string;
  /** Absent for a pipe, or anything else that can be read only once. */
  sizeBytes?: number;
  /** For standard input that is a file: where in that file it starts. */
  startByte?: number;
  /** For a pipe whose start has been looked at: its stream, with that put back. */
  opened?: Readable;
}

const STANDARD_INPUT = 0;

/** Looks at every file first, so that a misspelt name is found before anything is sent. */
export function findFiles(paths: string[], usage: Usage): Promise<TraceFile[]> {
  const find = async (path: string): Promise<TraceFile> => {
    if (path === '-') return standardInput();
    const info = await access(path, constants.R_OK)
      .then(() => stat(path))
      .catch(({ code }: NodeJS.ErrnoException) => {
        const why = code === 'ENOENT' ? 'there is no such file' : `it cannot be read (${code})`;
        throw new Failure(`${path}: ${why}.`);
      });
    if (info.isDirectory()) throw new Failure(await adviceForFolder(path, usage));
    if (!canBeReadTwice(info)) return { path, name: path };
    const advice = await adviceForFile(path, usage);
    if (advice) throw new Failure(advice);
    return { path, name: path, sizeBytes: info.size };
  };
  return Promise.all(paths.map(find));
}

/** The files of tracefs have no size, and reading `trace_pipe` uses up its lines. */
function canBeReadTwice(info: Stats): boolean {
  return info.isFile() && info.size > 0;
}

function standardInput(): TraceFile {
  const file = { path: '-', name: 'standard input' };
  const info = fstatSync(STANDARD_INPUT);
  if (!canBeReadTwice(info)) return file;
  // Node cannot ask for a file's position, and an earlier command may have moved it.
  const buffer = Buffer.allocUnsafe(2 ** 20);
  let sizeBytes = 0;
  for (let count; (count = readSync(STANDARD_INPUT, buffer)) > 0;) sizeBytes += count;
  return { ...file, sizeBytes, startByte: Math.max(0, info.size - sizeBytes) };
}
