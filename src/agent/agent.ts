/** Streams this machine's kernel events to the service, from its start to a clean stop. */
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { addNs, NS_PER_MS, type Time } from '../model/time.ts';
import { KernelAddresses } from './readers/addresses.ts';
import { RawPipeReader, whyRawIsUnreadable } from './readers/raw-reader.ts';
import { findTracefs, Instance } from './instance.ts';
import { AgentClient } from './agent-client.ts';
import type { Log } from './log.ts';
import { describeMachine } from './machine.ts';
import type { PipeReader } from './readers/pipe-reader.ts';
import { TextPipeReader } from './readers/text-reader.ts';
import { enableTracepoints } from './tracepoints.ts';
import { BatchSender } from './sender.ts';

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
  /** Reads the buffers as text even where they could be read as they are. */
  text?: boolean;
  log: Log;
}

interface Stream {
  source: PipeReader;
  uplink: BatchSender;
  log: Log;
}

/**
 * A batch ends this long ago. One CPU can log an event about another, so a batch has to end at the
 * same time on all of them, and none may still be writing a record from before it.
 */
const SETTLE_NS = 50 * NS_PER_MS;
const LAST_FLUSH_MS = 5000;

/** Resolves once `stop` has been aborted, the instance is removed and the last events are sent. */
export async function runAgent(options: AgentOptions, stop: AbortSignal): Promise<void> {
  const instance = new Instance(findTracefs(options.tracefs), options.instance);
  let stream: Stream;
  try {
    stream = start(instance, options);
    await follow(instance, stream, options.intervalMs, stop);
    instance.write('tracing_on', 0);
    collect(stream, instance.now());
  } finally {
    instance.remove();
  }
  await finish(stream);
}

function start(instance: Instance, options: AgentOptions): Stream {
  const { host, labels, backlogEvents, log } = options;
  if (instance.wasLeftOver) log.info('Removed the instance that an earlier agent left behind.');
  instance.configure(options.bufferKb);
  const { folders, missing, hasHierarchy } = enableTracepoints(instance);
  for (const sentence of missing) log.warn(sentence);
  const source = openSource(instance, folders, options);

  const { bootId, nodes } = describeMachine(options.root);
  const settings = { nodes, labels, timerModel: hasHierarchy ? 'pull' : 'local' } as const;
  const link = new AgentClient(options);
  const startedAt = instance.now();
  const uplink = new BatchSender({ link, bootId, settings, startedAt, backlogEvents, log });
  instance.write('tracing_on', 1);
  log.info(`Streaming ${folders.length} tracepoints from ${instance.path} as ${host}.`);
  return { source, uplink, log };
}

function openSource(instance: Instance, folders: string[], options: AgentOptions): PipeReader {
  if (options.text) return new TextPipeReader(instance);
  const addresses = new KernelAddresses(join(options.root, 'proc/kallsyms'));
  const obstacle = whyRawIsUnreadable(instance, addresses);
  if (obstacle === undefined) return new RawPipeReader(instance, folders, addresses);
  options.log.warn(`Events are read as text, which takes more CPU time, because ${obstacle}.`);
  return new TextPipeReader(instance);
}

/** Drains at every interval until `stop`, and rejects if the uplink does. */
async function follow(instance: Instance, stream: Stream, intervalMs: number, stop: AbortSignal) {
  const failure = new AbortController();
  const signal = AbortSignal.any([stop, failure.signal]);
  while (!signal.aborted) {
    // This is not waited for, since the kernel's buffers fill up however slow the service is.
    stream.uplink.flush().catch((error: unknown) => failure.abort(error));
    await sleep(intervalMs, undefined, { signal }).catch(() => {});
    collect(stream, addNs(instance.now(), -SETTLE_NS));
  }
  failure.signal.throwIfAborted();
}

function collect({ source, uplink, log }: Stream, until: Time): void {
  for (const { events, hz, warnings } of source.drain(until)) {
    // Events move the host's clock by themselves, and more of them may follow before `until`.
    uplink.add({ events, hz, now: events.length === 0 ? until : undefined });
    for (const warning of warnings) log.warn(warning);
    if (events.some(({ type }) => type === 'lost')) {
      log.warn('The kernel dropped events. Raise --buffer-kb, or lower --interval-ms.');
    }
  }
}

async function finish({ uplink, log }: Stream): Promise<void> {
  await Promise.race([uplink.flush(), sleep(LAST_FLUSH_MS, undefined, { ref: false })]);
  const { sent, late, holes } = uplink.totals;
  const rest = uplink.isEmpty ? '' : ' The last ones could not be sent.';
  log.info(`Stopped after sending ${sent} events, with ${late} late and ${holes} holes.${rest}`);
}
