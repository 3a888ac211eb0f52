/** The whole process, with more records than it may keep and a service that never answers. */
import { fakeMachine, type FakeMachine } from './machine.ts';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmdirSync } from 'node:fs';
import t from 'tap';
import { packagePath } from '../../src/package.ts';
import { nodeCommand } from '../support/command.ts';
import { rounds } from '../support/rounds.ts';
import type { Teardown } from '../support/scratch.ts';
import { eventually } from '../support/wait.ts';
import { entry, field, FORMAT_FILES, page } from '../trace/formats/pages.ts';
import { ftrace } from '../trace/support.ts';
import { serve } from './serve.ts';

const INSTANCE = 'fake-tracefs/instances/wakecast';
const CPUS = 100;
const RECORDS_PER_PAGE = 100;
const PAGES_PER_CPU = rounds(48);
const BACKLOG_MB = 1;
/** With these, V8 by itself would collect nothing until the heap was far past the DaemonSet's limit. */
const LARGE_HEAP = ['--min-semi-space-size=256', '--max-semi-space-size=256'];
/** What the agent may take beside its backlog, on top of what it takes at its start. */
const MAX_GROWTH_MB = 120;
const onLinux = { skip: process.platform !== 'linux' && 'it reads /proc' };

/** How far the peak resident memory grows, in MiB, as the agent reads what `fill` writes. */
async function growthOf(t: Teardown, machine: FakeMachine, fill: () => void): Promise<number> {
  const url = await serve(t, () => {});
  const [program, ...args] = nodeCommand([
    ...[...LARGE_HEAP, `--import=${new URL('fake-kernel.ts', import.meta.url)}`],
    ...[packagePath('src/cli/main.ts'), 'agent', '--url', url, '--interval-ms', '10'],
    ...['--root', machine.root, '--tracefs', machine.tracefs, '--backlog-mb', `${BACKLOG_MB}`],
    ...['--backlog-events', '100000'],
  ]);
  const child = spawn(program, args);
  const exit = once(child, 'exit');
  t.teardown(async () => {
    child.kill('SIGKILL');
    await exit;
    rmdirSync(`${machine.root}/${INSTANCE}`);
  });
  let said = '';
  child.stderr.on('data', (text: Buffer) => (said += text.toString()));
  const statusMb = (key: string) =>
    Number(
      RegExp(`${key}:\\s+(\\d+)`).exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))![1],
    ) / 1024;
  await eventually(() => said.includes('Streaming'));
  const beforeMb = statusMb('VmRSS');
  fill();
  // The records end with a gap, so this warning shows that all have been read.
  await eventually(() => said.includes('kernel dropped') && said.includes('backlog is full'));
  return Math.round(statusMb('VmHWM') - beforeMb);
}

t.test('binary pages of many CPUs and timers', onLinux, async (t) => {
  const machine = fakeMachine(t);
  machine.write('proc/kallsyms', 'ffffffff81000000 T _stext\n');
  machine.template('events/header_page', field('long commit', 8, 8) + field('char data', 16, 4080));
  machine.template(
    'events/header_event',
    'type_len : 5 bits\ntime_delta : 27 bits\nmax type_len == 28',
  );
  const { text } = FORMAT_FILES.find(({ name }) => name === 'hrtimer_start')!;
  machine.template('events/timer/hrtimer_start/format', text);
  for (let cpu = 0; cpu < CPUS; cpu++) machine.template(`per_cpu/cpu${cpu}/trace_pipe_raw`, '');

  // There are more timers than the cache of ids holds.
  const pages = Array.from({ length: 1000 }, (_, n) =>
    Array.from({ length: RECORDS_PER_PAGE }, (_, i) =>
      entry(1, 'hrtimer_start', [n * RECORDS_PER_PAGE + i + 1, 0xffffffff81000000n, 200e9]),
    ),
  );
  const growthMb = await growthOf(t, machine, () => {
    for (let cpu = 0; cpu < CPUS; cpu++) {
      const own = Array.from({ length: PAGES_PER_CPU }, (_, n) => {
        const isLast = cpu === CPUS - 1 && n === PAGES_PER_CPU - 1;
        return page(n * 1000, pages[(n * CPUS + cpu) % pages.length]!, isLast ? 1 : 0);
      });
      machine.write(`${INSTANCE}/per_cpu/cpu${cpu}/trace_pipe_raw`, Buffer.concat(own), 'a');
    }
  });
  t.ok(growthMb < BACKLOG_MB + MAX_GROWTH_MB, `it grew by ${growthMb} MiB`);
});

t.test('text', onLinux, async (t) => {
  const machine = fakeMachine(t);
  const arm = (n: number) =>
    `${ftrace(n % CPUS, 99, `hrtimer_start: hrtimer=a${n} function=f expires=200000000000`)}\n`;
  const growthMb = await growthOf(t, machine, () => {
    const length = CPUS * RECORDS_PER_PAGE;
    for (let first = 0; first < PAGES_PER_CPU * length; first += length) {
      machine.write(
        `${INSTANCE}/trace_pipe`,
        Array.from({ length }, (_, n) => arm(first + n)).join(''),
        'a',
      );
    }
    machine.write(`${INSTANCE}/trace_pipe`, `CPU:0 [LOST 1 EVENTS]\n${arm(0)}`, 'a');
  });
  t.ok(growthMb < BACKLOG_MB + MAX_GROWTH_MB, `it grew by ${growthMb} MiB`);
});
