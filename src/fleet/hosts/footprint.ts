/**
 * Estimates the memory that a host takes, and what a change can add to that. An estimate is never
 * below the real use, which `test/fleet/footprint.test.ts` checks for the worst input of each kind.
 * `footprint/parts.ts` lists the state that is counted.
 */
import type { Batch } from '../../model/events.ts';
import { HostState, type SavedState } from '../../model/host-state.ts';
import { JUMP_S } from '../../model/quality/constants.ts';
import { DEFAULT_SETTINGS } from '../../model/settings.ts';
import type { Sliced } from '../../model/sliced.ts';
import { addNs } from '../../model/time.ts';
import type { SavedReader } from '../../trace/reader.ts';
import { bytesAfter } from './footprint/growth.ts';
import { LONGEST_NAME, roughStateGrowthBytes } from './footprint/rough-growth.ts';
import { settingsBytes, settingsGrowthBytes } from './footprint/settings.ts';
import { ITEM, measuredOnce, plainBytes, stringBytes } from './footprint/sizes.ts';
import { stateBytes } from './footprint/state.ts';
import { KNOWN_HOST_BYTES } from './footprint/summary.ts';
import {
  REMEMBERED_KEYS,
  type BatchChange,
  type HostChange,
  type HostRecord,
} from './host-record.ts';

/** The estimate of a saved state is at most this many times that of the state itself. */
const SAVED_FACTOR = 3;

/** A host's name can be this long, and the directory keeps it. */
const NEW_HOST_BYTES = KNOWN_HOST_BYTES + stringBytes(LONGEST_NAME);

const EMPTY_HOST_BYTES = stateBytes(new HostState([])) + settingsBytes(DEFAULT_SETTINGS);

const savedBytes = measuredOnce<SavedState | SavedReader>(plainBytes);

const idBytes = (id: string | null | undefined) => (id ? ITEM + stringBytes(id.length) : 0);

/** It runs after every batch. */
export function footprintBytes(record: HostRecord): number {
  const { host, kept } = record;
  let bytes = stateBytes(host.state) + settingsBytes(host.settings);
  bytes += savedBytes(host.beforeJump) + savedBytes(kept.reader) + idBytes(host.bootId);
  for (const key of kept.keys) bytes += idBytes(key);
  for (const bootId of host.earlierBootIds) bytes += idBytes(bootId);
  return bytes;
}

/** An upper bound on what a change adds to the host and to the directory. It is loose, and quick to find. */
export function roughGrowthBytes(change: HostChange, record: HostRecord): number {
  if (change.kind !== 'batch') return Infinity;
  const { host } = record;
  // A jump of the clock keeps a copy of the state, and a later batch may return to that.
  if (host.beforeJump || mayJump(host.state, change.batch)) return Infinity;
  const kept = Math.max(0, keptGrowthBytes(record, change));
  return NEW_HOST_BYTES + EMPTY_HOST_BYTES + roughStateGrowthBytes(host.state, change.batch) + kept;
}

/** All the times of a jump are far ahead, so any one of them can rule it out. */
function mayJump({ clock, observation }: HostState, batch: Batch): boolean {
  const { events, irqs, binary, now } = batch;
  const time = events[0]?.ts ?? (irqs?.cpu.length ? addNs(irqs.base, irqs.offsetNs[0]!) : now);
  const s = binary?.length ? binary.ranges.oldestS : time?.s;
  return s !== undefined && observation.startedAt !== null && s - clock.s >= JUMP_S - 1;
}

/** A closer upper bound, found by looking at each event. It is 0 for a change that can add nothing. */
export function* growthBytes(
  record: HostRecord,
  exists: boolean,
  change: HostChange,
): Sliced<number> {
  const ownBytes = exists ? 0 : NEW_HOST_BYTES + footprintBytes(record);
  return ownBytes + Math.max(0, yield* changeBytes(record, change));
}

function* changeBytes(record: HostRecord, change: HostChange): Sliced<number> {
  const { host } = record;
  switch (change.kind) {
    case 'forgetIrq':
      return 0;
    case 'settings':
      return settingsGrowthBytes(host, change.settings);
    case 'batch': {
      const { batch, state, continuity } = yield* host.admit(change.batch);
      const before = stateBytes(host.state);
      const saved = continuity.kind === 'jumps' && !host.beforeJump ? SAVED_FACTOR * before : 0;
      return bytesAfter(state, batch) - before + saved + keptGrowthBytes(record, change);
    }
  }
}

/** The trace reader's state is replaced. A new key takes the place of the oldest, if there is no room. */
function keptGrowthBytes({ host, kept }: HostRecord, { batch, key, reader }: BatchChange): number {
  const droppedKey =
    key !== undefined && kept.keys.length === REMEMBERED_KEYS ? kept.keys[0] : undefined;
  return (
    (reader ? savedBytes(reader) - savedBytes(kept.reader) : 0) +
    (idBytes(key) - idBytes(droppedKey)) +
    (batch.bootId === host.bootId ? 0 : idBytes(batch.bootId))
  );
}
