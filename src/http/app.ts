import Fastify, { LogController, type FastifyBaseLogger, type FastifyInstance } from 'fastify';
import { Fleet } from '../fleet/fleet.ts';
import { FLEET_DEFAULTS, type FleetOptions } from '../fleet/options.ts';
import { openStore } from '../store/open.ts';
import type { Store } from '../store/store.ts';
import { guardAccess, type AccessOptions } from './access.ts';
import { BodyReader } from './bodies.ts';
import { CONNECTION_OPTIONS, manageConnections } from './connections.ts';
import { answerBrokenRequest, answerError, answerUnknownRoute } from './errors.ts';
import { Metrics } from './metrics.ts';
import { describeRoutes } from './openapi.ts';
import { fleetRoutes } from './routes/fleet.ts';
import { forecastRoutes } from './routes/forecasts.ts';
import { hostRoutes } from './routes/hosts.ts';
import { ingestRoutes } from './routes/ingest.ts';
import { metricsRoutes, probeRoutes } from './routes/operations.ts';
import { pageRoutes } from './routes/pages.ts';
import { predictionRoutes } from './routes/predictions.ts';
import { withSchemas } from './routing.ts';
import { WarningLog } from './warning-log.ts';

/** The flags of `wakecast serve`, which `docs/cli.md` explains. */
export interface AppOptions extends AccessOptions, Partial<FleetOptions> {
  /** `memory`, which is the default, a folder, or a Redis URL. */
  store?: string;
  replicaAcks?: number;
  redisTlsServerName?: string;
  /** A pino logger. Without one, nothing is logged. */
  logger?: FastifyBaseLogger;
}

/** The service, ready to `listen` or `inject`. Its `close` also closes the store. */
export async function buildApp(options: AppOptions = {}): Promise<FastifyInstance> {
  const {
    store: location = 'memory',
    replicaAcks,
    redisTlsServerName: tlsServerName,
    logger: log,
  } = options;
  const store = await openStore(location, { replicaAcks, tlsServerName, log });
  try {
    return await buildAppOn(store, options, Date.now);
  } catch (error) {
    await store.close();
    throw error;
  }
}

export async function buildAppOn(
  store: Store,
  options: AppOptions,
  nowMs: () => number,
): Promise<FastifyInstance> {
  const app = createServer(options.logger);
  const metrics = new Metrics();
  const warn = (err: unknown, message: string) => app.log.warn({ err }, message);
  const fleet = new Fleet(metrics.watchStore(store), fleetOptions(options), { nowMs, warn });
  await fleet.open();
  app.addHook('onReady', () => fleet.maintenance.start());
  app.addHook('onClose', async () => {
    await fleet.close();
    await store.close();
  });

  const warningLog = new WarningLog(app.log, nowMs);
  const context = { fleet, store, metrics, warningLog, bodies: new BodyReader(fleet) };
  const checkAdmission = manageConnections(app);
  await describeRoutes(app);
  await app.register(pageRoutes);
  probeRoutes(withSchemas(app), context, checkAdmission);
  await app.register((scope, _, done) => {
    const api = withSchemas(scope);
    metrics.watchRequests(api);
    guardAccess(api, options, checkAdmission);
    const groups = [ingestRoutes, predictionRoutes, forecastRoutes, hostRoutes, fleetRoutes];
    for (const addRoutes of [...groups, metricsRoutes]) addRoutes(api, context);
    done();
  });
  return app;
}

function createServer(logger: FastifyBaseLogger | undefined): FastifyInstance {
  const app = Fastify({
    ...CONNECTION_OPTIONS,
    loggerInstance: logger,
    // A line for each request would cost more than most answers do.
    logController: new LogController({ disableRequestLogging: true }),
    childLoggerFactory: (parent) => parent,
    // The schemas bound names, and say what is wrong with a long one.
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: Number.MAX_SAFE_INTEGER },
    frameworkErrors: answerError,
    clientErrorHandler: answerBrokenRequest,
  });
  app.setErrorHandler(answerError);
  app.setNotFoundHandler(answerUnknownRoute);
  // curl sends any body as a form by default, so Content-Type is ignored and routes read bodies.
  app.addHook('onRequest', ({ raw, method }, _reply, done) => {
    if (method !== 'GET') raw.headers['content-type'] = undefined;
    done();
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', (_request, _payload, done) => done(null));
  return app;
}

function fleetOptions(options: AppOptions): FleetOptions {
  const chosen = { ...FLEET_DEFAULTS };
  for (const key of Object.keys(chosen) as (keyof FleetOptions)[]) {
    chosen[key] = options[key] ?? chosen[key];
  }
  return chosen;
}
