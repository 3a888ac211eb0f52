/** Decides which of a batch's events to apply, and to which state. It changes nothing. */
import { checkBatch } from '../apply/check-batch.ts';
import type { Batch } from '../events.ts';
import { HostState } from '../host-state.ts';
import { LimitError } from '../limits.ts';
import type { Sliced } from '../sliced.ts';
import { secondsOf, withoutDates } from './batch-times.ts';
import type { Continuity, Identity } from './identity.ts';

export interface Admitted {
  /** The batch as it came, or a copy without its times from the wrong clock. */
  batch: Batch;
  continuity: Continuity;
  /** The host's present state, or the one that takes its place. */
  state: HostState;
}

/**
 * `whole` has passed the check of the limits as it came. If putting its clock right would take the
 * host past one, it is applied as it came, since it can no longer be refused.
 */
export function* admitBatch(
  whole: Batch,
  host: { state: HostState; nodes: number[][]; identity: Identity; reboots: boolean },
): Sliced<Admitted> {
  const { nodes, identity, reboots } = host;
  const present = reboots ? new HostState(nodes) : host.state;
  const seconds = secondsOf(whole);
  const batch = withoutDates(whole, seconds, present) ?? whole;
  const continuity: Continuity = reboots
    ? { kind: 'reboots' }
    : identity.continuityOf(batch, batch === whole ? seconds : secondsOf(batch), present);
  let state = present;
  if (continuity.kind === 'restarts') state = new HostState(nodes);
  if (continuity.kind === 'returns') state = yield* HostState.load(nodes, continuity.to);
  const isAsChecked = batch === whole && state === present;
  if (isAsChecked || fits(state, batch)) return { batch, continuity, state };
  return { batch: whole, continuity: { kind: reboots ? 'reboots' : 'continues' }, state: present };
}

function fits(state: HostState, batch: Batch): boolean {
  try {
    checkBatch(state, batch);
    return true;
  } catch (error) {
    if (error instanceof LimitError) return false;
    throw error;
  }
}
