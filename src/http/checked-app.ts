import type { FleetOptions } from '../fleet/options.ts';
import {
  A_BOOLEAN,
  A_STRING,
  aNumber,
  checkedOptions,
  listOf,
  type Check,
} from '../model/options.ts';
import type { AppOptions, buildApp } from './app.ts';

const AN_AMOUNT = aNumber(0);

const FLEET_CHECKS: Record<keyof FleetOptions, Check> = {
  maxHosts: AN_AMOUNT,
  maxMemoryMb: AN_AMOUNT,
  staleAfterSeconds: AN_AMOUNT,
  retentionHours: AN_AMOUNT,
  snapshotEveryKb: AN_AMOUNT,
};

const CHECKS: Record<keyof AppOptions | 'token' | 'readToken', Check> = {
  store: A_STRING,
  replicaAcks: AN_AMOUNT,
  redisTlsServerName: A_STRING,
  logger: [
    (value) => (typeof value === 'object' && value !== null) || value === false,
    'a pino logger',
  ],
  tokens: listOf(A_STRING),
  readTokens: listOf(A_STRING),
  // If either of these were passed over, the service would be open to all.
  token: [() => false, 'given as tokens, an array'],
  readToken: [() => false, 'given as readTokens, an array'],
  anyHost: A_BOOLEAN,
  ...FLEET_CHECKS,
};

/**
 * The service, ready to `listen` or `inject`. Its `close` also closes the store. Rejects with an
 * `InputError` for an option of the wrong type.
 */
export async function buildCheckedApp(options: AppOptions = {}): ReturnType<typeof buildApp> {
  const checked = checkedOptions(options, CHECKS);
  // Loading Fastify takes most of a second, which a program that only reads traces need not pay.
  return (await import('./app.ts')).buildApp(checked);
}
