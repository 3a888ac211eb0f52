import * as fs from 'node:fs';
import { join } from 'node:path';
import { parseTime, type Time } from '../model/time.ts';
import { AgentError, codeOf } from './errors.ts';
import { numberedIn, openPipe, readIfPresent } from './files.ts';

const MOUNT_POINTS = ['/sys/kernel/tracing', '/sys/kernel/debug/tracing'];

const NEEDS_ROOT = 'Run the agent as root, for example with sudo.';
/** What to tell the operator, by the error code of a system call. */
const ADVICE: Record<string, string> = {
  EACCES: NEEDS_ROOT,
  EPERM: `${NEEDS_ROOT} A kernel in confidentiality lockdown allows no tracing at all.`,
  EROFS: 'Mount tracefs read-write.',
  EBUSY: 'Another agent is using it. Stop that one, or give another --instance.',
  ENOMEM: 'Give a smaller --buffer-kb.',
};

/**
 * A new instance inherits the machine's trace options, so those that matter are set outright. Other
 * values would change the lines of `trace_pipe`, hide lost events, or keep tracing on after a crash.
 */
const OPTIONS = {
  ...{ overwrite: 1, 'context-info': 1, 'hash-ptr': 1, disable_on_free: 1 },
  ...{ 'latency-format': 0, raw: 0, hex: 0, bin: 0, fields: 0, stacktrace: 0, userstacktrace: 0 },
};

const COUNTS = /^entries: (\d+)\noverrun: (\d+)[^]*^read events: (\d+)/m;
const MAX_STATS_BYTES = 1024;

/** Runs `act`, and turns the failure of a system call into an `AgentError` with advice. */
function attempt<Result>(what: string, act: () => Result): Result {
  try {
    return act();
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined) throw error;
    throw new AgentError(`Cannot ${what} (${code}). ${ADVICE[code] ?? ''}`.trim());
  }
}

/** The folder where tracefs is mounted: the given one, or else one of the usual two. */
export function findTracefs(given: string | undefined): string {
  const isTracefs = (path: string) =>
    fs.statSync(join(path, 'instances'), { throwIfNoEntry: false });
  const paths = given === undefined ? MOUNT_POINTS : [given];
  const found = paths.find((path) => attempt(`read ${path}`, () => isTracefs(path)));
  if (found !== undefined) return found;
  throw new AgentError(
    `tracefs is not mounted at ${paths[0]}. As root, run \`mount -t tracefs tracefs ${paths[0]}\`, ` +
      'or give --tracefs. In a container, mount that folder of the host.',
  );
}

/**
 * A tracefs instance: trace buffers and settings of the agent's own, so that it and other tracing
 * do not disturb each other. It exists from construction until `remove`. The names of files are
 * relative to its folder.
 */
export class Instance {
  readonly path: string;
  /** An earlier agent crashed and left its instance behind. */
  readonly wasLeftOver: boolean;
  readonly #openFds: number[] = [];
  /** Each CPU's `stats` stays open, since all are read at every drain. */
  readonly #statsFds = new Map<number, number>();
  readonly #stats = Buffer.alloc(MAX_STATS_BYTES);

  constructor(tracefs: string, name: string) {
    const path = (this.path = join(tracefs, 'instances', name));
    this.wasLeftOver = fs.existsSync(path);
    // The kernel refuses to remove an instance with an open file, so a live agent keeps its own.
    if (this.wasLeftOver) attempt(`take over ${path}`, () => fs.rmdirSync(path));
    attempt(`create ${path}`, () => fs.mkdirSync(path));
  }

  /** Sets the clock, the size of each CPU's buffer and the options, and leaves tracing off. */
  configure(bufferKb: number): void {
    // If the agent is killed, the closing of this file stops the tracing and frees the buffers.
    if (this.has('free_buffer')) this.#keepOpen('free_buffer', (path) => fs.openSync(path, 'w'));
    this.write('tracing_on', 0);
    this.write('trace_clock', 'mono');
    this.write('buffer_size_kb', bufferKb);
    for (const [option, value] of Object.entries(OPTIONS)) {
      if (this.has(`options/${option}`)) this.write(`options/${option}`, value);
    }
    for (const cpu of this.cpus()) {
      const file = `per_cpu/cpu${cpu}/stats`;
      if (this.has(file))
        this.#statsFds.set(
          cpu,
          this.#keepOpen(file, (path) => fs.openSync(path, 'r')),
        );
    }
  }

  /** Every CPU that the machine can have. */
  cpus(): number[] {
    return numberedIn(join(this.path, 'per_cpu'), 'cpu');
  }

  /** By CPU, how many records the kernel has overwritten before they were read. */
  overruns(): Map<number, number> {
    const of = (fd: number) => Number(/^overrun: (\d+)/m.exec(this.#statsIn(fd))?.[1] ?? 0);
    return new Map([...this.#statsFds].map(([cpu, fd]) => [cpu, of(fd)]));
  }

  /** How many records each CPU has logged, whether they wait, were read or were overwritten. */
  recordCounts(): number[] {
    return Array.from(this.#statsFds.values(), (fd) => {
      const [, waiting = 0, overwritten = 0, read = 0] = COUNTS.exec(this.#statsIn(fd)) ?? [];
      return Number(waiting) + Number(overwritten) + Number(read);
    });
  }

  /** The present on the trace clock. In a container, the process's own clock may differ from it. */
  now(): Time {
    const [first] = this.#statsFds.values();
    const stats = first === undefined ? '' : this.#statsIn(first);
    const [, seconds = '', us = ''] = /^now ts: *(\d+)\.(\d{6})$/m.exec(stats) ?? [];
    const now = seconds && parseTime(`${seconds}${us}000`);
    if (now) return now;
    throw new AgentError(
      `Cannot read the clock of ${this.path}. Has its trace_clock been changed?`,
    );
  }

  has(file: string): boolean {
    return fs.existsSync(join(this.path, file));
  }

  read(file: string): string | undefined {
    return readIfPresent(join(this.path, file));
  }

  write(file: string, value: string | number): void {
    const path = join(this.path, file);
    attempt(`write ${value} to ${path}`, () => fs.writeFileSync(path, String(value)));
  }

  /** The pipe stays open until the instance is removed. */
  openPipe(file: string): number {
    return this.#keepOpen(file, openPipe);
  }

  remove(): void {
    for (const fd of this.#openFds.splice(0)) fs.closeSync(fd);
    attempt(`remove ${this.path}`, () => fs.rmdirSync(this.path));
  }

  #statsIn(fd: number): string {
    return this.#stats.toString('latin1', 0, fs.readSync(fd, this.#stats, 0, MAX_STATS_BYTES, 0));
  }

  #keepOpen(file: string, open: (path: string) => number): number {
    const path = join(this.path, file);
    const fd = attempt(`open ${path}`, () => open(path));
    this.#openFds.push(fd);
    return fd;
  }
}
