/** Bounds slow and surplus clients, sheds load, and lets requests finish when the service stops. */
import type { FastifyInstance } from 'fastify';
import { LOAD_LIMITS, REQUEST_LIMITS } from '../api/limits.ts';
import { Problem } from '../api/problems.ts';

/** Requests that have not finished this long after a stop are cut off. Docker waits 10 s. */
export const DRAIN_MS = 8000;
const CLOSE_IDLE_EVERY_MS = 25;
const PULSE_MS = 500;

export const CONNECTION_OPTIONS = {
  requestTimeout: REQUEST_LIMITS.requestSeconds * 1000,
  // A client that stops reading its answer sends nothing and takes nothing.
  connectionTimeout: 2 * REQUEST_LIMITS.requestSeconds * 1000,
  return503OnClosing: false,
  http: {
    maxHeaderSize: REQUEST_LIMITS.headerBytes,
    headersTimeout: REQUEST_LIMITS.headersSeconds * 1000,
    connectionsCheckingInterval: 1000,
  },
};

/** Says why the service cannot take a request now, if it cannot. */
export type Admit = () => Problem | undefined;

export function manageConnections(app: FastifyInstance): Admit {
  const { server } = app;
  const timers: NodeJS.Timeout[] = [];
  let stopping = false;
  // Timers run between rounds of reading sockets. So a late pulse shows how long the request at
  // hand has waited behind the others of its round, and one slow request alone sheds nothing.
  let pulseAtMs = Infinity;

  server.maxConnections = LOAD_LIMITS.connections;
  server.once('listening', () => {
    timers.push(setInterval(() => (pulseAtMs = performance.now()), PULSE_MS).unref());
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
    if (performance.now() - pulseAtMs < PULSE_MS + LOAD_LIMITS.queueSeconds * 1000)
      return undefined;
    return new Problem(
      'overloaded',
      'Requests are queuing for the processor. Send it again later.',
    );
  };
}
