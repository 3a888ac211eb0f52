/** Streams this machine's kernel events to the service, from its start to a clean stop. */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseNodes } from '../model/cpu-list.ts';
import type { SavedTracepoints } from '../trace/tracepoints/interpreter.ts';
import { AgentClient } from './agent-client.ts';
import { defaultBufferKb } from './buffer-size.ts';
import { Collector } from './collector.ts';
import { DrainInterval } from './drain-interval.ts';
import { readIdleStates } from './idle-states.ts';
import { findTracefs, Instance } from './instance.ts';
import type { Log } from './log.ts';
import { LossLog } from './loss-log.ts';
import { describeMachine, readMemoryKb, readUnmovableIrqs, readUptime } from './machine.ts';
import { realPacer } from './pacer.ts';
import { KernelAddresses } from './readers/addresses.ts';
import { initialState, type PipeReader } from './readers/pipe-reader.ts';
import { RawPipeReader, whyRawIsUnreadable } from './readers/raw-reader.ts';
import { TextPipeReader } from './readers/text-reader.ts';
import { EventBudget, percentOf } from './sampling/budget.ts';
import { TracingSwitch } from './sampling/tracing-switch.ts';
import { WindowPlan } from './sampling/window-plan.ts';
import { BatchSender } from './sender.ts';
import { enableTracepoints } from './tracepoints.ts';
import { Watcher } from './watcher.ts';

/** The flags of `wakecast agent`, which `docs/agent.md` describes. */
export interface AgentOptions {
  url: string;
  token?: string;
  host: string;
  labels?: Record<string, string>;
  tracefs?: string;
  instance: string;
  /** The folder that holds `proc` and `sys`. */
  root: string;
  intervalMs: number;
  /** By default it is sized to the machine. */
  bufferKb?: number;
  backlogEvents: number;
  backlogMb: number;
  /** The share of the time to watch. */
  sample: number;
  /** Past this it watches less of the time. 0 is no limit. */
  maxEventsPerSecond: number;
  /** Reads the buffers as text even where their binary form could be read. */
  text?: boolean;
  /** Traces the scheduler too, and sends the names of tasks. */
  tasks?: boolean;
  log: Log;
  /** Called between chunks of events, to collect V8's garbage if there is much. */
  limitHeap?: () => void;
}

/** Events pass from the reader to the sender, and warnings from both to the log. */
interface Pipeline {
  watcher: Watcher;
  sender: BatchSender;
  /** Aborted, with the error, if the sender gives up. */
  failure: AbortSignal;
  losses: LossLog;
  log: Log;
}

/** How long a stopping agent reads what is left, and how long it then tries to send it. */
const LAST_DRAIN_MS = 5000;
const LAST_FLUSH_MS = 5000;

/** Resolves once `stop` has been aborted, the instance is removed and the last events are sent. */
export async function runAgent(options: AgentOptions, stop: AbortSignal): Promise<void> {
  const instance = new Instance(findTracefs(options.tracefs), options.instance);
  let pipeline: Pipeline;
  try {
    pipeline = start(instance, options, stop);
    await pipeline.watcher.run();
    pipeline.failure.throwIfAborted();
  } finally {
    instance.remove();
  }
  await finish(pipeline);
}

function start(instance: Instance, options: AgentOptions, stopped: AbortSignal): Pipeline {
  const { host, labels, tasks, sample, limitHeap, log } = options;
  if (instance.wasLeftOver) log.info('Removed the instance that an earlier agent left behind.');
  const { bootId, nodes } = describeMachine(options.root);
  const cpus = nodes ? parseNodes(nodes).flat() : instance.cpus();
  const bufferKb = options.bufferKb ?? defaultBufferKb(cpus.length, readMemoryKb(options.root));
  instance.configure(bufferKb);
  const { folders, missing, hasHierarchy, hasCpuIdle } = enableTracepoints(instance, tasks);
  for (const sentence of missing) log.warn(sentence);
  const state = initialState(instance.now(), readUptime(options.root), hasCpuIdle);
  const reader = openReader(instance, folders, state, options);

  const settings = { nodes, labels, timerModel: hasHierarchy ? 'pull' : 'local' } as const;
  const client = new AgentClient(options);
  const startedAt = instance.now();
  const losses = new LossLog(log);
  const backlog = { events: options.backlogEvents, bytes: options.backlogMb * 2 ** 20 };
  const sender = new BatchSender({
    client,
    bootId,
    cpus,
    settings,
    unmovableIrqs: () => readUnmovableIrqs(options.root),
    idleStates: () => readIdleStates(join(options.root, 'sys/devices/system/cpu')),
    tasks: tasks ? { hasCpuIdle } : undefined,
    startedAt,
    backlog,
    losses,
    log,
  });
  const failure = new AbortController();
  const send = () => sender.startFlush((error) => failure.abort(error));
  const overruns = () => instance.overruns();
  const stop = AbortSignal.any([stopped, failure.signal]);
  const pacer = realPacer(stop);
  const watcher = new Watcher({
    tracing: new TracingSwitch(instance, folders, cpus.length),
    collector: new Collector({ reader, sender, send, overruns, limitHeap, losses, log }),
    interval: new DrainInterval(options.intervalMs, bufferKb),
    budget: new EventBudget(sample, options.maxEventsPerSecond, pacer.nowMs(), log),
    plan: new WindowPlan(bufferKb, backlog, Math.random),
    deadline: abortedAfter(stop, LAST_DRAIN_MS),
    ...{ instance, sender, send, stop, pacer, log },
  });
  log.info(
    `Streaming ${folders.length} tracepoints from ${instance.path} as ${host}${tasks ? ', with task names' : ''}.`,
  );
  log.info(`The kernel's buffers take ${bufferKb} kB for each of ${cpus.length} CPUs.`);
  if (sample < 1) log.info(`Sampling ${percentOf(sample)} of the time.`);
  return { watcher, sender, failure: failure.signal, losses, log };
}

function abortedAfter(signal: AbortSignal, delayMs: number): AbortSignal {
  const later = new AbortController();
  signal.addEventListener('abort', () => setTimeout(() => later.abort(), delayMs).unref());
  return later.signal;
}

function openReader(
  instance: Instance,
  folders: string[],
  state: SavedTracepoints,
  options: AgentOptions,
): PipeReader {
  const { text, tasks } = options;
  if (text) return new TextPipeReader(instance, state, tasks);
  const addresses = new KernelAddresses(join(options.root, 'proc/kallsyms'));
  const reason = whyRawIsUnreadable(instance, addresses);
  if (reason === undefined) return new RawPipeReader(instance, folders, addresses, state, tasks);
  options.log.warn(`Events are read as text, which takes more CPU time, because ${reason}.`);
  return new TextPipeReader(instance, state, tasks);
}

async function finish({ sender, losses, log }: Pipeline): Promise<void> {
  await Promise.race([sender.flush(), sleep(LAST_FLUSH_MS, undefined, { ref: false })]);
  if (losses.summary) log.info(losses.summary);
  const { sent, late, gaps } = sender.totals;
  const rest =
    sender.unsentEvents === 0 ? '' : ` The last ${sender.unsentEvents} could not be sent.`;
  log.info(`Stopped after sending ${sent} events, with ${late} late and ${gaps} gaps.${rest}`);
}
