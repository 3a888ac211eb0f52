import type { Fleet } from '../../fleet/fleet.ts';
import type { Store } from '../../store/store.ts';
import type { Bodies } from '../bodies.ts';
import type { Metrics } from '../metrics.ts';

/** What routes work with. */
export interface Context {
  fleet: Fleet;
  store: Store;
  metrics: Metrics;
  bodies: Bodies;
}
