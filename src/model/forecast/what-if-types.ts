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

export const WHAT_IF_WARNING_CODES = [
  'unmovable_irq',
  'tasks_move',
  'offline',
  'busy',
  'timer_model',
  'no_wakeups',
] as const;

/** The real count falls from `low` to `high` about four times in five. */
export interface CountRange {
  low: number;
  high: number;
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
  /** The wakeups within the horizon if the changes were made: of the host, and of each CPU. */
  range: CountRange & { cpus: ({ cpu: number } & CountRange)[] };
  /** Why the answer is a guess, or the change cannot be made. */
  warnings: { code: (typeof WHAT_IF_WARNING_CODES)[number]; message: string }[];
}
