/** The peak memory of `wakecast report` on 1 GB of trace text, with ever new task names in it. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, createWriteStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGzip, gunzipSync } from 'node:zlib';
import type { TraceReport } from '../src/cli/report/trace-report.ts';
import { packagePath } from '../src/package.ts';
import { grouped, inTempFolder, report } from './measure.ts';

const BYTES = 1e9;
/** The recording is 14.002 s long, at HZ 250. */
const ROUND = { ns: 14_004_000_000, jiffies: 3501 };
/** These tasks get another name every so many lines. */
const RENAMED = { tasks: /pgbench|postgres/g, everyLines: 2 };
const PRINT_USAGE = `data:text/javascript,process.on('exit', () => console.error(JSON.stringify(process.resourceUsage())))`;

export async function largeReport(): Promise<void> {
  await inTempFolder(async (folder) => {
    const [plain, gzipped] = [join(folder, 'trace.txt'), join(folder, 'trace.txt.gz')];
    const names = new Set<number>();
    await pipeline(rounds(names), createWriteStream(plain));
    await pipeline(createReadStream(plain), createGzip({ level: 1 }), createWriteStream(gzipped));
    await measureReport(`1 GB with ${grouped(names.size)} task names, --tasks`, [plain, '--tasks']);
    await measureReport('the same gzipped, --tasks', [gzipped, '--tasks']);
  });
}

/** The recording again and again, each time later by its length. */
function* rounds(names: Set<number>): Generator<string> {
  const recording = readFileSync(packagePath('recordings/programs/qemu-6.12-load.txt.gz'));
  const lines = String(gunzipSync(recording)).match(/^[^#\n].*\n/gm)!;
  for (let round = 0, bytes = 0; bytes < BYTES; round++) {
    const renamed = (line: string, i: number) => {
      const name = Math.floor((round * lines.length + i) / RENAMED.everyLines);
      return line.replace(RENAMED.tasks, () => (names.add(name), `job${name}`));
    };
    const piece = lines.map((line, i) => renamed(shifted(line, round), i)).join('');
    bytes += piece.length;
    yield piece;
  }
}

function shifted(line: string, round: number): string {
  const step = round * (line.includes(': timer_') ? ROUND.jiffies : ROUND.ns);
  const later = (seconds: string) => (Number(seconds) + (round * ROUND.ns) / 1e9).toFixed(6);
  // The 19 digits of "never" are left as they are.
  return line
    .replace(/\d+\.\d{6}(?=: )/, later)
    .replace(/(?<=(?:expires|expiry|now|baseclk|nextevt|wakeup)=)\d{10,15}\b/g, (time) =>
      String(Number(time) + step),
    );
}

/** Runs `wakecast report`, and prints its peak memory and CPU time. */
export function measureReport(what: string, args: string[]): Promise<void> {
  return measureCommand(what, ['report', ...args], (json) => {
    const { lines, wakeups, counts } = json as TraceReport;
    if (wakeups !== counts.wake)
      throw new Error(`${wakeups} of ${counts.wake} wakeups were reported`);
    return lines;
  });
}

/** The same for any command. `linesIn` takes what it prints with `--json`, and gives the lines read. */
export async function measureCommand(
  what: string,
  args: string[],
  linesIn: (json: unknown) => number,
): Promise<void> {
  const command = ['--import', PRINT_USAGE, packagePath('dist/cli/main.js'), ...args, '--json'];
  const child = spawn(process.execPath, command, { env: {} });
  const [json, log] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, 'close'),
  ]);
  if (child.exitCode !== 0) throw new Error(log);
  const lines = linesIn(JSON.parse(json));
  const usage = JSON.parse(log.trimEnd().split('\n').at(-1)!) as NodeJS.ResourceUsage;
  const seconds = (usage.userCPUTime + usage.systemCPUTime) / 1e6;
  const peak = `${grouped((usage.maxRSS * 1024) / 1e6)} MB`;
  report(
    what,
    peak,
    `resident at most; ${grouped(lines)} lines in ${grouped(seconds)} s of CPU time`,
  );
}
