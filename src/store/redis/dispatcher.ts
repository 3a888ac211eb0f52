import { setTimeout } from 'node:timers/promises';
import { formatAddress } from '../location.ts';
import { StoreError } from '../store.ts';
import type { Commands } from './connection.ts';
import { faultOf, NotMaster, Redirected } from './faults.ts';
import type { ConnectionRole, Router } from './router.ts';

/** The pauses grow by this much, and come to 0.55 s in all. */
const REDIRECTION_PAUSE_MS = 10;
const MAX_REDIRECTIONS = 12;

/** All its commands must have the same keys, since an ASK holds only for the keys that drew it. */
export type Work<T> = (commands: Commands) => Promise<T>;

export interface Destination {
  slot: number;
  role: ConnectionRole;
  /** Reject with the `Redirected` of an ASK, and do not follow it. */
  ownerOnly?: boolean;
}

/**
 * Runs work on the master that has its keys. It is repeated only after a redirection, which says for
 * certain that it did not run.
 *
 * In a migrating slot, work always goes to the slot's owner first. Only the owner's ASK shows that a
 * key is not there, and so that a key which the importing master lacks does not exist.
 */
export async function dispatch<T>(
  router: Router,
  { slot, role, ownerOnly }: Destination,
  work: Work<T>,
): Promise<T> {
  let master = await router.masterOf(slot);
  let isAsking = false;
  for (let redirections = 0; ; redirections++) {
    let fault: StoreError;
    try {
      const connection = await master.connections[role].connection();
      return await work(isAsking ? connection.asking : connection);
    } catch (error) {
      fault = faultOf(error, formatAddress(master.address));
    }
    if (!(fault instanceof Redirected)) {
      // Only a write learns of a demotion. By now the same name may lead to the new master.
      if (fault instanceof NotMaster)
        for (const reconnector of Object.values(master.connections)) reconnector.drop(fault);
      // It may be the first sign of a failover.
      if (fault.fault === 'unavailable') void router.refresh();
      throw fault;
    }
    const { isAsk, to } = fault;
    if (isAsk && ownerOnly) throw fault;
    // Not as a `Redirected`: this may run within work on other keys, which must not follow it.
    if (redirections === MAX_REDIRECTIONS) throw new StoreError('unavailable', fault.message);
    if (to && !isAsk) void router.refresh();
    // A MOVED and then an ASK are in the ordinary course of a migration.
    if (redirections > 1) await setTimeout(REDIRECTION_PAUSE_MS * (redirections - 1));
    isAsking = isAsk;
    master = to
      ? router.masterAt({ host: to.host || master.address.host, port: to.port })
      : await router.masterOf(slot);
  }
}
