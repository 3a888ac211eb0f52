/** Sends the demo's hosts to a service, at the pace that they were recorded. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeBatch } from '../api/encode-batch.ts';
import type { Client } from '../client/client.ts';
import { ClientError } from '../client/retry.ts';
import { packagePath } from '../package.ts';
import { BATCH_MS, readBatches, type ReplayBatch } from './batches.ts';
import { DEMO_HOSTS, type DemoHost } from './hosts.ts';
import { looped } from './loop.ts';

/**
 * Resolves once every host has something to show. The replay then goes on for as long as the
 * process does, and does not keep it alive.
 */
export async function startReplay(client: Client, withTasks: boolean): Promise<void> {
  const hosts = DEMO_HOSTS.map((host) => ({ ...host, batches: batchesOf(host, withTasks) }));
  for (const { name, settings, batches } of hosts) {
    await client.configureHost(name, settings);
    await deliver(client, name, (await batches.next()).value);
  }
  // Regular sending starts only once all hosts exist. On a slow machine, the first hosts' batches
  // would otherwise delay the start of the last.
  for (const { name, batches } of hosts) void keepSending(client, name, batches);
}

export function batchesOf(
  { recording, settings }: DemoHost,
  withTasks = false,
): AsyncGenerator<ReplayBatch, never> {
  return looped(
    readBatches(packagePath(`recordings/${recording}`), { hz: settings.hz, tasks: withTasks }),
  );
}

async function keepSending(client: Client, host: string, batches: AsyncIterable<ReplayBatch>) {
  let dueMs = performance.now();
  for await (const batch of batches) {
    // After a stall, such as a laptop's sleep, it carries on from there and does not catch up.
    dueMs = Math.max(dueMs + BATCH_MS, performance.now());
    await pause(dueMs - performance.now());
    await deliver(client, host, batch);
  }
}

/** Repeats a batch until it is taken: a user may have disabled the host, or the service be busy. */
async function deliver(client: Client, host: string, batch: ReplayBatch): Promise<void> {
  const idempotencyKey = randomUUID();
  for (;;) {
    try {
      await client.sendEvents(host, encodeBatch(batch), { idempotencyKey });
      return;
    } catch (error) {
      if (!isTemporary(error)) throw error;
      await pause(BATCH_MS);
    }
  }
}

/** 409 is a disabled host, and 422 a limit that has been reached. */
function isTemporary(error: unknown): boolean {
  if (!(error instanceof ClientError)) return false;
  return error.retryable || error.status === 409 || error.status === 422;
}

function pause(ms: number): Promise<void> {
  return sleep(Math.max(ms, 0), undefined, { ref: false });
}
