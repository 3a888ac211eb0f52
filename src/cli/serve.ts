/** `wakecast serve`: runs the service. */
import { FLEET_DEFAULTS as DEFAULTS, type FleetOptions } from '../fleet/options.ts';
import { positiveNumber, Subcommand, wholeNumber } from './flags.ts';
import { addListenFlags, listen, type ListenFlags } from './listen.ts';

type ServeFlags = ListenFlags &
  FleetOptions & { store: string; replicaAcks: number; redisTlsServerName?: string };

export const serveCommand = addListenFlags(new Subcommand('serve'))
  .description('run the service')
  .option('--store <where>', 'a folder, memory, or a Redis URL', './wakecast-data')
  .option('--replica-acks <count>', 'Redis replicas that must hold each write', wholeNumber(0), 0)
  .option(
    '--redis-tls-server-name <name>',
    "the name in every Redis node's certificate (default: its address)",
  )
  .option('--max-hosts <count>', 'the most hosts', wholeNumber(1), DEFAULTS.maxHosts)
  .option(
    '--max-memory-mb <mb>',
    "memory for hosts' state (default: 60% of the heap)",
    wholeNumber(1),
  )
  .option(
    '--stale-after-seconds <s>',
    'silence that takes a host out of the fleet forecast',
    positiveNumber,
    DEFAULTS.staleAfterSeconds,
  )
  .option(
    '--retention-hours <h>',
    'silence after which a host is deleted',
    positiveNumber,
    DEFAULTS.retentionHours,
  )
  .option(
    '--snapshot-every-kb <kb>',
    'log that a host gathers before a snapshot',
    wholeNumber(1),
    DEFAULTS.snapshotEveryKb,
  )
  .action(async (flags: ServeFlags) => {
    await listen(flags, flags);
  });
