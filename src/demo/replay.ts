/** Sends the demo's hosts to a service, at the pace that they were recorded. */
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeBatch } from '../api/encode-batch.ts';
import type { Client } from '../client/client.ts';
import { ClientError } from '../client/retry.ts';
import { packagePath } from '../package.ts';
import { DEMO_HOSTS, type DemoHost } from './hosts.ts';
import { looped } from './loop.ts';
import { readSteps, STEP_MS, type Step } from './steps.ts';

/**
 * Resolves once every host has something to show. The replay then goes on for as long as the
 * process does, and does not keep it alive.
 */
export async function startReplay(client: Client): Promise<void> {
  const hosts = DEMO_HOSTS.map((host) => ({ ...host, steps: stepsOf(host) }));
  for (const { name, settings, steps } of hosts) {
    await client.configureHost(name, settings);
    await deliver(client, name, (await steps.next()).value);
  }
  // Only now, or on a slow machine the first hosts' batches would hold up the last one's start.
  for (const { name, steps } of hosts) void keepSending(client, name, steps);
}

export function stepsOf({ recording, settings }: DemoHost): AsyncGenerator<Step, never> {
  return looped(readSteps(packagePath(`recordings/${recording}`), settings.hz));
}

async function keepSending(client: Client, host: string, steps: AsyncIterable<Step>) {
  let dueMs = performance.now();
  for await (const step of steps) {
    // After a stall, such as a laptop's sleep, it carries on from there and does not catch up.
    dueMs = Math.max(dueMs + STEP_MS, performance.now());
    await pause(dueMs - performance.now());
    await deliver(client, host, step);
  }
}

/** A refusal only holds the host up: a user may have disabled it, or the service be stopping. */
async function deliver(client: Client, host: string, step: Step): Promise<void> {
  const idempotencyKey = randomUUID();
  for (;;) {
    try {
      await client.sendEvents(host, encodeBatch(step), { idempotencyKey });
      return;
    } catch (error) {
      if (!mayPass(error)) throw error;
      await pause(STEP_MS);
    }
  }
}

function mayPass(error: unknown): boolean {
  if (!(error instanceof ClientError)) return false;
  return error.retryable || error.status === 409 || error.status === 422;
}

function pause(ms: number): Promise<void> {
  return sleep(Math.max(ms, 0), undefined, { ref: false });
}
