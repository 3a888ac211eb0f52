/**
 * Converts saved state between the names that the code uses and the keys of version 1.
 *
 * Stored keys never change, so that every later release opens a saved host, and so that replicas of
 * two releases can share a store during an upgrade. A field that is renamed in the code keeps its
 * stored key through an entry here. A new field needs none.
 *
 * Either way the result is a deep copy.
 */
import { type Sliced, mapSliced } from './sliced.ts';

/** By name in the code. No key that users choose, such as a label's, occurs in the state. */
const STORED_KEYS = {
  // interrupts/
  accuracy: 'tally',
  gaps: 'holes',
  intervalsNs: 'gapsNs',
  irqStates: 'sources',
  // timers/
  leaves: 'seats',
  stated: 'reported',
  timerStats: 'habits',
  tracker: 'lives',
  // wakeups/
  awakePeriod: 'episode',
  burstWindows: 'stormyWindows',
  expiry: 'clue',
  followUps: 'routines',
  hazard: 'risk',
  hostStats: 'record',
  ipis: 'echoes',
  log: 'past',
  remoteExpiry: 'favour',
  senderExpiry: 'echoOf',
  senders: 'suspects',
  sleepEntry: 'nap',
  sleepState: 'sleeper',
  statsKey: 'habit',
  tickStartedBy: 'tickOwedTo',
  timeoutNs: 'sleepNs',
  unpredicted: 'surprises',
  wakeupRate: 'weather',
  wakeupTracker: 'watch',
};

const TO_STORED = new Map(Object.entries(STORED_KEYS));
const FROM_STORED = new Map(Array.from(TO_STORED, ([name, key]) => [key, name]));

export function toStoredKeys(saved: object): Sliced<object> {
  return renamedSliced(saved, (name) => {
    const key = TO_STORED.get(name);
    // A field of such a name would be loaded under another. Any test that saves it finds that here.
    if (key === undefined && FROM_STORED.has(name)) {
      throw new Error(`"${name}" is the stored key of another field. Give it an entry of its own.`);
    }
    return key ?? name;
  }) as Sliced<object>;
}

/** A deep copy that keeps the names. */
export function copySliced<Saved extends object>(saved: Saved): Sliced<Saved> {
  return renamedSliced(saved, (name) => name) as Sliced<Saved>;
}

export function fromStoredKeys<Saved>(stored: object): Sliced<Saved> {
  return renamedSliced(stored, (key) => FROM_STORED.get(key) ?? key) as Sliced<Saved>;
}

/** The state's size is in its lists, of CPUs and of timers. So it may pause between their items. */
function* renamedSliced(value: unknown, rename: (key: string) => string): Sliced<unknown> {
  if (!isObject(value)) return value;
  if (Array.isArray(value)) return yield* mapSliced(value, (item) => renamed(item, rename));
  const copy: Record<string, unknown> = {};
  for (const key in value) copy[rename(key)] = yield* renamedSliced(value[key], rename);
  return copy;
}

function renamed(value: unknown, rename: (key: string) => string): unknown {
  if (!isObject(value)) return value;
  if (Array.isArray(value)) {
    // Most of the state is lists of numbers, which are quickest to copy whole.
    return value.some(isObject) ? value.map((item) => renamed(item, rename)) : value.slice();
  }
  const copy: Record<string, unknown> = {};
  for (const key in value) copy[rename(key)] = renamed(value[key], rename);
  return copy;
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null;
}
