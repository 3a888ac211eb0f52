/** The sleep whose end is in question. In this folder, every time is in nanoseconds after its `now`. */
import type { Cpu, HostState } from '../../host-state.ts';
import type { LabelledComponent } from '../../interrupts/cpu-interrupts.ts';
import type { Time } from '../../time.ts';
import type { Query, ScheduledWakeup } from '../distribution.ts';
import type { Latencies } from '../learn/latency.ts';

/** A CPU's irqs, as they stood at `at`. */
export interface KnownIrqs {
  components: readonly LabelledComponent[];
  at: Time;
}

export interface Sleep extends Query {
  state: HostState;
  cpu: Cpu;
  /** It is the sleep that the CPU is known to be in. In any later one, the CPU may have planned anew. */
  isPresent: boolean;
  irqs: KnownIrqs;
  latencies: Record<keyof Latencies, ArrayLike<number>>;
}

/** Some scheduled wakeups, and how many a nanosecond the periodic sources among them give in the long run. */
export interface PeriodicWakeups {
  scheduled: ScheduledWakeup[];
  rate: number;
}
