/** Runs the service as a process: its log, socket and shutdown. `serve` and `demo` share it. */
import type { AddressInfo } from 'node:net';
import { Option, type Command } from 'commander';
import type { FastifyInstance } from 'fastify';
import type { AppOptions } from '../http/app.ts';
import { describeStore } from '../store/open.ts';
import { Failure } from './failure.ts';
import { tokenList, wholeNumber } from './flags.ts';
import { tuneGarbageCollector } from './gc.ts';

const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'];

export interface ListenFlags {
  bind: string;
  port: number;
  logLevel: string;
  token?: string[];
  readToken?: string[];
  auth: boolean;
}

export function addListenFlags(command: Command, logLevel = 'info'): Command {
  return command
    .option('--bind <address>', 'the address to listen on', '127.0.0.1')
    .option('--port <port>', 'the port; 0 takes a free one', wholeNumber(0, 65_535), 8080)
    .addOption(
      new Option('--log-level <level>', 'what to log').choices(LOG_LEVELS).default(logLevel),
    )
    .option('--token <tokens>', 'tokens that may write and read, with commas between', tokenList)
    .option('--read-token <tokens>', 'tokens that may only read', tokenList)
    .option('--no-auth', 'allow listening beyond loopback with no token');
}

/** Resolves once the service listens. It then runs until SIGTERM or SIGINT. */
export async function listen(flags: ListenFlags, options: AppOptions) {
  // Loaded here, so that the other commands start quickly and the agent stays small.
  const [{ buildApp }, { isLoopback }, { pino }, { default: closeWithGrace }] = await Promise.all([
    import('../http/app.ts'),
    import('../http/access.ts'),
    import('pino'),
    import('close-with-grace'),
  ]);
  const { bind, token: tokens, readToken: readTokens } = flags;
  const anyHost = !isLoopback(bind);
  if (anyHost && !tokens && !readTokens && flags.auth) {
    throw new Failure(
      `Listening on ${bind} would let anyone who can reach it write and read. ` +
        'Set WAKECAST_TOKEN, or give --no-auth (WAKECAST_NO_AUTH=true).',
    );
  }
  tuneGarbageCollector();
  const logger = pino({ level: flags.logLevel });
  const app = await buildApp({ ...options, tokens, readTokens, anyHost, logger });
  // The API document takes a tenth of a second to make. It is made now, so that no request waits for it.
  await app.ready();
  app.swagger();
  const url = await bindTo(app, flags);
  closeWithGrace({ logger }, async ({ signal, err }) => {
    if (err) logger.fatal({ err }, 'stopping after a fault');
    else logger.info({ signal }, 'stopping');
    await app.close();
  });
  logger.info({ url, store: describeStore(options.store ?? 'memory') }, 'listening');
  return { app, url };
}

async function bindTo(app: FastifyInstance, { bind, port }: ListenFlags): Promise<string> {
  try {
    await app.listen({ host: bind.replace(/^\[(.*)\]$/, '$1'), port });
  } catch (error) {
    await app.close();
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'EADDRINUSE') throw new Failure(`Port ${port} is in use. Give another --port.`);
    throw new Failure(`Cannot listen on ${bind} port ${port} (${code}). Check --bind and --port.`);
  }
  const bound = app.server.address() as AddressInfo;
  return `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`;
}
