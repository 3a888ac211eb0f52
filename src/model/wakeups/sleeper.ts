import { type Odds, noOdds } from '../odds.ts';
import type { Time } from '../time.ts';
import type { BackgroundSource } from './background.ts';
import type { Circumstances, Episode } from './episode.ts';
import { type Past, noPast } from './past.ts';
import { type Risk, noRisk } from './risk.ts';

/** What is known of one CPU's sleep. It is plain data, and is saved as it stands. */
export interface Sleeper extends Circumstances {
  readonly cpu: number;
  asleep: boolean;
  /** When it last fell asleep or woke. Null if it has reported neither. */
  since: Time | null;
  /** The wakeup under way. */
  episode: Episode | null;
  /** Device interrupts since the last wakeup was closed. */
  irqsSeen: number;
  /** Of the device interrupts, those that woke it. The rest found it awake. */
  irqsWake: Odds;
  past: Past;
  background: BackgroundSource[];
  risk: Risk;
}

export function newSleeper(cpu: number): Sleeper {
  return {
    cpu,
    asleep: true,
    since: null,
    episode: null,
    nap: null,
    pulled: null,
    tickOwedTo: null,
    irqsSeen: 0,
    irqsWake: noOdds(),
    past: noPast(),
    background: [],
    risk: noRisk(),
  };
}
