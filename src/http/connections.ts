/** Bounds slow and surplus clients, sheds load, and lets requests finish when the service stops. */
import type { FastifyInstance } from 'fastify';
import { LOAD_LIMITS, REQUEST_LIMITS } from '../api/limits.ts';
import { Problem } from '../api/problems.ts';
import { sliceWaitMs } from '../fleet/slices.ts';

/** Requests that have not finished this long after a stop are cut off. Docker waits 10 s. */
const DRAIN_MS = 8000;
const CLOSE_IDLE_EVERY_MS = 25;
const HEARTBEAT_MS = 500;

export const CONNECTION_OPTIONS = {
  requestTimeout: REQUEST_LIMITS.requestSeconds * 1000,
  // Closes a connection with no traffic, such as that of a client that stopped reading.
  connectionTimeout: 2 * REQUEST_LIMITS.requestSeconds * 1000,
  return503OnClosing: false,
  http: {
    maxHeaderSize: REQUEST_LIMITS.headerBytes,
    headersTimeout: REQUEST_LIMITS.headersSeconds * 1000,
    connectionsCheckingInterval: 1000,
  },
};

/** Says why the service cannot take a request now, if it cannot. */
export type AdmissionCheck = () => Problem | undefined;

export function manageConnections(app: FastifyInstance): AdmissionCheck {
  const { server } = app;
  const timers: NodeJS.Timeout[] = [];
  let stopping = false;
  // Node runs timers only between rounds of reading sockets. So the age of this timer's last run
  // shows how long a request has waited behind the others of its round. After one slow request
  // alone, the timer runs before the next round, and nothing is shed.
  let heartbeatAtMs = Infinity;

  server.maxConnections = LOAD_LIMITS.connections;
  server.once('listening', () => {
    timers.push(setInterval(() => (heartbeatAtMs = performance.now()), HEARTBEAT_MS).unref());
  });
  app.addHook('preClose', (done) => {
    stopping = true;
    timers.push(
      setInterval(() => server.closeIdleConnections(), CLOSE_IDLE_EVERY_MS).unref(),
      setTimeout(() => server.closeAllConnections(), DRAIN_MS).unref(),
    );
    done();
  });
  server.once('close', () => timers.forEach(clearTimeout));

  return () => {
    if (stopping)
      return new Problem('shutting_down', 'Send it again, later or to another replica.');
    const queuedMs = Math.max(performance.now() - heartbeatAtMs - HEARTBEAT_MS, sliceWaitMs());
    if (queuedMs < LOAD_LIMITS.queueSeconds * 1000) return undefined;
    return new Problem(
      'overloaded',
      'Requests are queuing for the processor. Send it again later.',
    );
  };
}
