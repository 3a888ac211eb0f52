import type { IdleState } from './idle-states.ts';

export const TIMER_MODELS = ['pull', 'local'] as const;
export type TimerModel = (typeof TIMER_MODELS)[number];
export const TIMER_MODEL_SOURCES = ['setting', 'inferred', 'default'] as const;

/** What an operator says about a host. Settings outlive a reboot. */
export interface Settings {
  /** One CPU list for each NUMA node, such as `0-11,16-27`. Null is one node of all CPUs seen. */
  nodes: string[] | null;
  /** The tick rate. Null takes what the host's batches report. */
  hz: number | null;
  /** Until it is set, this is the default, and the model that the events show is used. */
  timerModel: TimerModel;
  /** The irqs whose affinity the kernel lets nobody set, such as its managed and per-CPU ones. */
  unmovableIrqs: number[];
  /** Those of one CPU stand in the order of their indexes. */
  idleStates: IdleState[];
  labels: Record<string, string>;
  /** While false, batches are refused. */
  enabled: boolean;
}

/** A `timerModel` of null goes back to inferring it. */
export type SettingsChange = Partial<
  Omit<Settings, 'timerModel'> & { timerModel: TimerModel | null }
>;

export const DEFAULT_SETTINGS: Readonly<Settings> = {
  nodes: null,
  hz: null,
  timerModel: 'pull',
  unmovableIrqs: [],
  idleStates: [],
  labels: {},
  enabled: true,
};
