/** The program of a thread. It holds at most one host, and runs each call to its end. */
import { parentPort } from 'node:worker_threads';
import { HostOperations } from '../hosts/operations.ts';
import { failureOf, runCall, type Call, type Reply } from './messages.ts';

/** Node cuts small buffers from a shared one, which must stay here. */
const MIN_TRANSFER_BYTES = 64 * 1024;

const port = parentPort!;
const operations = new HostOperations('thread');

port.postMessage({ result: 'started' } satisfies Reply);
port.on('message', (call: Call) => {
  try {
    const result = runCall(operations, call);
    port.postMessage({ result } satisfies Reply, buffersOf(result));
  } catch (error) {
    port.postMessage({ failure: failureOf(error) } satisfies Reply);
  }
});

/** The bytes that a result is, or has as a field. They are handed over, so the main thread copies none. */
function buffersOf(result: unknown): ArrayBuffer[] {
  const parts: unknown[] = result instanceof Uint8Array ? [result] : Object.values(result ?? {});
  return parts
    .filter((part) => part instanceof Uint8Array)
    .filter(({ length }) => length >= MIN_TRANSFER_BYTES)
    .map(({ buffer }) => buffer as ArrayBuffer);
}
