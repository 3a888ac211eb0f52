/** What a what-if is asked, and what it answers. */
import type { ByCause, Forecast } from '../answers.ts';
import type { TimerModel } from '../settings.ts';

/** Changes to try on a copy of a host. */
export interface WhatIf {
  /** Moves `irq` to CPU `to`: from every CPU that has it, or only from `from`. */
  moveIrqs?: { irq: number; to: number; from?: number }[];
  offline?: number[];
  busy?: number[];
  timerModel?: TimerModel;
}

export interface WhatIfForecast {
  before: Forecast;
  after: Forecast;
  /** `after` minus `before`. */
  difference: {
    expectedWakeups: number;
    byCause: ByCause;
    cpus: { cpu: number; expectedWakeups: number }[];
    quiet: { group: string; forNs: number }[];
  };
}
