/** What to tell a user who names a folder, or a part of an LTTng trace, in place of a trace file. */
import { open, opendir } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';

/** The command that was run, for the one that is suggested. */
export interface Usage {
  command: 'send' | 'score' | 'report';
  host?: string;
}

/** How far the search for an LTTng trace goes. A session keeps its own up to five levels down. */
const SEARCH = { levels: 6, folders: 200, entriesInFolder: 1000 };
/** CTF metadata: in packets of either byte order, as CTF 1 text, or as CTF 2 JSON. */
// eslint-disable-next-line no-control-regex -- these are the bytes of a binary file
const CTF_METADATA = /^(?:\x57\x1d\xd1\x75|\x75\xd1\x1d\x57|\/\* CTF |\x1e\s*\{)/;
const CTF_STREAM_STARTS = ['\xc1\x1f\xfc\xc1', '\xc1\xfc\x1f\xc1'];

export async function adviceForFolder(path: string, usage: Usage): Promise<string> {
  const { files, folders } = await list(path);
  const perCpu = folders.some((name) => /^cpu\d+$/.test(name));
  if (files.includes('trace') && (folders.includes('per_cpu') || files.includes('trace_pipe'))) {
    const command = run(usage, quoted(join(path, 'trace')));
    return `${path} is a tracefs folder. Name its trace file: ${command}`;
  }
  if (perCpu || folders.includes('per_cpu')) {
    const pattern = `${quoted(join(path, perCpu ? '.' : 'per_cpu', '/'))}cpu*/trace`;
    // The others take each file for a trace of its own, so they need them joined.
    const command =
      usage.command === 'send' ? run(usage, pattern) : `cat ${pattern} | ${run(usage, '-')}`;
    return `${path} holds a trace for each CPU. To merge them, run: ${command}`;
  }
  if (await holdsMetadata(path)) return `${path} is an LTTng trace. ${convert(path, usage)}`;
  if (files.length + folders.length === 0) return `${path} is an empty folder.`;
  const example = files
    .sort()
    .find((name) =>
      /\.(txt|csv|html|log|trace|dat|perfetto-trace|pftrace|gz|zip|xz|zst)$/i.test(name),
    );
  const advice = `${path} is a folder. Name the trace files in it`;
  return example ? `${advice}, such as ${quoted(join(path, example))}` : `${advice}.`;
}

/** Undefined unless the file is a part of an LTTng trace. */
export async function adviceForFile(path: string, usage: Usage): Promise<string | undefined> {
  const start = await startOf(path);
  const isMetadata = basename(path) === 'metadata' && CTF_METADATA.test(start);
  if (!isMetadata && !CTF_STREAM_STARTS.some((magic) => start.startsWith(magic))) return undefined;
  return `${path} is a part of an LTTng trace. ${convert(dirname(path), usage)}`;
}

function convert(folder: string, usage: Usage): string {
  const host = usage.host ?? basename(resolve(folder)).replace(/^\W+/, '');
  const command = run({ ...usage, host: host || undefined }, '-');
  return `Run: babeltrace2 ${quoted(folder)} | ${command}`;
}

function run({ command, host = 'NAME' }: Usage, files: string): string {
  if (command !== 'send') return `wakecast ${command} ${files}`;
  return `wakecast send --host ${quoted(host)} ${files}`;
}

/** As one word of a POSIX shell. */
function quoted(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

async function holdsMetadata(root: string): Promise<boolean> {
  const queue = [{ path: root, level: 0 }];
  for (const { path, level } of queue) {
    const { files, folders } = await list(path);
    if (files.includes('metadata') && CTF_METADATA.test(await startOf(join(path, 'metadata')))) {
      return true;
    }
    if (level === SEARCH.levels) continue;
    for (const name of folders.slice(0, SEARCH.folders - queue.length)) {
      queue.push({ path: join(path, name), level: level + 1 });
    }
  }
  return false;
}

/** Links are left out, and so is whatever cannot be read. */
async function list(path: string): Promise<{ files: string[]; folders: string[] }> {
  const [files, folders]: [string[], string[]] = [[], []];
  let count = 0;
  for await (const entry of await opendir(path).catch(() => [])) {
    if (entry.isFile()) files.push(entry.name);
    if (entry.isDirectory()) folders.push(entry.name);
    if (++count === SEARCH.entriesInFolder) break;
  }
  return { files, folders };
}

/** The first bytes as Latin-1, or nothing if they cannot be read. */
async function startOf(path: string): Promise<string> {
  const file = await open(path).catch(() => undefined);
  if (!file) return '';
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(16), 0, 16, 0);
    return buffer.toString('latin1', 0, bytesRead);
  } catch {
    return '';
  } finally {
    await file.close();
  }
}
