/** `wakecast agent`: streams this machine's events to the service. */
import { hostname } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { InvalidArgumentError } from 'commander';
import { runAgent, type AgentOptions } from '../agent/agent.ts';
import { AgentError } from '../agent/errors.ts';
import { Log } from '../agent/log.ts';
import { MIN_SHARE } from '../agent/sampling/budget.ts';
import { Failure } from './failure.ts';
import { labelOption, Subcommand, tokenOption, urlOption, wholeNumber } from './flags.ts';
import { avoidPretenuring, collectOnOneThread, heapLimiter } from './gc.ts';
import { printable } from './text.ts';

interface AgentFlags extends Omit<AgentOptions, 'host' | 'labels' | 'log' | 'limitHeap'> {
  host?: string;
  label?: Record<string, string>;
}

export const agentCommand = new Subcommand('agent')
  .description("stream this machine's kernel events to the service; needs root")
  .addOption(urlOption())
  .option('--host <name>', "the host's name (default: the machine's)")
  .addOption(tokenOption())
  .addOption(labelOption())
  .option('--tasks', 'send the names of tasks too, to see which programs wake the CPUs')
  .option('--sample <share>', 'the share of the time to watch: 0.1 is one second in ten', share, 1)
  .option(
    '--max-events-per-second <count>',
    'sample when the host has more events than this; 0 for never',
    wholeNumber(0),
    40_000,
  )
  .option('--interval-ms <ms>', 'how often to send, at least', wholeNumber(10, 60_000), 1000)
  .option(
    '--buffer-kb <kb>',
    "the kernel's buffer for each CPU (default: sized to the machine)",
    wholeNumber(8, 2 ** 20),
  )
  .option('--backlog-events <count>', 'events to keep through an outage', wholeNumber(1), 2_000_000)
  .option('--backlog-mb <mb>', 'the memory that those events may take', wholeNumber(1, 2048), 16)
  .option('--tracefs <folder>', 'where tracefs is mounted (default: /sys/kernel/tracing)')
  .option('--instance <name>', 'the name of its tracefs instance', instanceName, 'wakecast')
  .option('--root <folder>', 'the folder that holds proc and sys', '/')
  .option('--text', "read the kernel's buffers as text, which takes more CPU time")
  .action(agent);

function share(text: string): number {
  const value = /^\d*\.?\d+$/.test(text) ? Number(text) : NaN;
  if (value >= MIN_SHARE && value <= 1) return value;
  throw new InvalidArgumentError(`Give a share from ${MIN_SHARE} to 1, such as 0.1.`);
}

/** The agent removes an existing instance of this name, so the name must not be another tool's. */
function instanceName(text: string): string {
  if (/^wakecast[\w-]{0,32}$/.test(text)) return text;
  throw new InvalidArgumentError('Give a name that starts with wakecast, such as wakecast-2.');
}

async function agent({ host, label, ...flags }: AgentFlags): Promise<void> {
  collectOnOneThread();
  avoidPretenuring();
  // Without this, V8 takes the agent for idle, shrinks its heap and drops its optimised code.
  setFlagsFromString('--no-incremental-marking');
  const stop = new AbortController();
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => stop.abort());
  const log = new Log((line) => console.error(printable(line)));
  try {
    await runAgent(
      { ...flags, host: host ?? hostname(), labels: label, log, limitHeap: heapLimiter() },
      stop.signal,
    );
  } catch (error) {
    throw error instanceof AgentError ? new Failure(error.message) : error;
  }
  // Without this, a request that the service never answers would keep the process alive.
  process.exit(0);
}
