import { Fleet } from '../../src/fleet/fleet.ts';
import { FLEET_DEFAULTS } from '../../src/fleet/options.ts';
import { MemoryStore } from '../../src/store/memory.ts';
import type { Store } from '../../src/store/store.ts';

export const bytesOf = (batch: object) => Buffer.from(JSON.stringify(batch));

/** A store in memory that the fleet takes for one on disk, or with `shared` for a Redis. */
export function durableStore(shared = false): Store {
  return Object.assign(new MemoryStore(), { durable: true, shared });
}

/** A fleet whose clock and background work the test drives. */
export async function openFleet(store: Store, options = {}, clock = { ms: Date.now() }) {
  const warn = (error: unknown) => {
    throw error;
  };
  const fleet = new Fleet(
    store,
    { ...FLEET_DEFAULTS, ...options },
    { nowMs: () => clock.ms, warn },
  );
  await fleet.open();
  return fleet;
}

/** All of a host's state, and a forecast that rests on most of it. */
export async function stateOf(fleet: Fleet, name: string) {
  const saved = await fleet.hosts.read(name, (runner) => runner.run('save'));
  const forecast = await fleet.query(name, 'forecast', { horizonMs: 250 });
  const parsed = (json: Uint8Array) => JSON.parse(Buffer.from(json).toString());
  return {
    saved: parsed(saved).host,
    forecast: parsed(forecast instanceof Uint8Array ? forecast : bytesOf(forecast)),
  };
}
