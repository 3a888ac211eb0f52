/** Streams this machine's kernel events to the service, from its start to a clean stop. */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseNodes } from '../model/cpu-list.ts';
import { addNs, NS_PER_MS, type Time } from '../model/time.ts';
import type { SavedTracepoints } from '../trace/tracepoints/interpreter.ts';
import { AgentClient } from './agent-client.ts';
import { readIdleStates } from './idle-states.ts';
import { findTracefs, Instance } from './instance.ts';
import type { Log } from './log.ts';
import { describeMachine, readUnmovableIrqs, readUptime } from './machine.ts';
import { KernelAddresses } from './readers/addresses.ts';
import { initialState, type PipeReader } from './readers/pipe-reader.ts';
import { RawPipeReader, whyRawIsUnreadable } from './readers/raw-reader.ts';
import { TextPipeReader } from './readers/text-reader.ts';
import { BatchSender } from './sender.ts';
import { enableTracepoints } from './tracepoints.ts';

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
  bufferKb: number;
  backlogEvents: number;
  /** Reads the buffers as text even where their binary form could be read. */
  text?: boolean;
  /** Traces the scheduler too, and sends the names of tasks. */
  tasks?: boolean;
  log: Log;
}

/** Events pass from the reader to the sender, and warnings from both to the log. */
interface Pipeline {
  reader: PipeReader;
  sender: BatchSender;
  log: Log;
}

/**
 * How far before the present a batch ends. One CPU can log an event about another, so a batch must
 * end at the same time on all CPUs, and none of them may still be writing a record from before it.
 */
const SETTLE_NS = 50 * NS_PER_MS;
/** How long a stopping agent tries to send what is left. */
const LAST_FLUSH_MS = 5000;

/** Resolves once `stop` has been aborted, the instance is removed and the last events are sent. */
export async function runAgent(options: AgentOptions, stop: AbortSignal): Promise<void> {
  const instance = new Instance(findTracefs(options.tracefs), options.instance);
  let pipeline: Pipeline;
  try {
    pipeline = start(instance, options);
    await follow(instance, pipeline, options.intervalMs, stop);
    instance.write('tracing_on', 0);
    collect(pipeline, instance.now());
  } finally {
    instance.remove();
  }
  await finish(pipeline);
}

function start(instance: Instance, options: AgentOptions): Pipeline {
  const { host, labels, backlogEvents, tasks, log } = options;
  if (instance.wasLeftOver) log.info('Removed the instance that an earlier agent left behind.');
  instance.configure(options.bufferKb);
  const { folders, missing, hasHierarchy, hasCpuIdle } = enableTracepoints(instance, tasks);
  for (const sentence of missing) log.warn(sentence);
  const state = initialState(instance.now(), readUptime(options.root), hasCpuIdle);
  const reader = openReader(instance, folders, state, options);

  const { bootId, nodes } = describeMachine(options.root);
  const settings = { nodes, labels, timerModel: hasHierarchy ? 'pull' : 'local' } as const;
  const client = new AgentClient(options);
  const startedAt = instance.now();
  const cpus = nodes ? parseNodes(nodes).flat() : instance.cpus();
  const sender = new BatchSender({
    client,
    bootId,
    cpus,
    settings,
    unmovableIrqs: () => readUnmovableIrqs(options.root),
    idleStates: () => readIdleStates(join(options.root, 'sys/devices/system/cpu')),
    tasks: tasks ? { hasCpuIdle } : undefined,
    startedAt,
    backlogEvents,
    log,
  });
  instance.write('tracing_on', 1);
  log.info(
    `Streaming ${folders.length} tracepoints from ${instance.path} as ${host}${tasks ? ', with task names' : ''}.`,
  );
  return { reader, sender, log };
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

/** Drains the buffers every `intervalMs` until `stop`. Rejects if the sender gives up. */
async function follow(
  instance: Instance,
  pipeline: Pipeline,
  intervalMs: number,
  stop: AbortSignal,
) {
  const failure = new AbortController();
  const signal = AbortSignal.any([stop, failure.signal]);
  while (!signal.aborted) {
    // This is not waited for, since the kernel's buffers fill up however slow the service is.
    pipeline.sender.flush().catch((error: unknown) => failure.abort(error));
    await sleep(intervalMs, undefined, { signal }).catch(() => {});
    collect(pipeline, addNs(instance.now(), -SETTLE_NS));
  }
  failure.signal.throwIfAborted();
}

/** Moves the events up to `until` from the kernel's buffers to the sender's backlog. */
function collect({ reader, sender, log }: Pipeline, until: Time): void {
  for (const { events, hz, warnings } of reader.drain(until)) {
    // Only an empty batch sets `now`. After any other, a further chunk may hold earlier events.
    sender.add({ events, hz, now: events.length === 0 ? until : undefined });
    for (const warning of warnings) log.warn(warning);
    if (events.some(({ type }) => type === 'lost')) {
      log.warn('The kernel dropped events. Raise --buffer-kb, or lower --interval-ms.');
    }
  }
}

async function finish({ sender, log }: Pipeline): Promise<void> {
  await Promise.race([sender.flush(), sleep(LAST_FLUSH_MS, undefined, { ref: false })]);
  const { sent, late, gaps } = sender.totals;
  const rest = sender.isEmpty ? '' : ' The last ones could not be sent.';
  log.info(`Stopped after sending ${sent} events, with ${late} late and ${gaps} gaps.${rest}`);
}
