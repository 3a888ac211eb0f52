import { setTimeout } from 'node:timers/promises';

/** Long enough for a loaded machine. It only ends a test that has already failed. */
const PATIENCE_MS = 60_000;

/** Tries until `attempt` neither throws nor gives false, and resolves to what it gave. */
export async function eventually<T>(attempt: () => T | false | Promise<T | false>): Promise<T> {
  const deadlineMs = Date.now() + PATIENCE_MS;
  for (;;) {
    let cause: unknown;
    try {
      const result = await attempt();
      if (result !== false) return result;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadlineMs) throw new Error(`Gave up waiting for ${attempt}`, { cause });
    await setTimeout(50);
  }
}
