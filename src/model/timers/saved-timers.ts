/**
 * The saved form of a timer. Timers share their profiles, so those are saved once, in a list, and a timer
 * names each of its own by its index in that.
 */
import type { TimerKind } from '../events.ts';
import {
  newProfile,
  type SavedProfile,
  type TimerProfile,
} from '../next-wakeup/learn/timer-profile.ts';
import { formatTime, parseTime } from '../time.ts';
import { type OwnedTimer, newTimer } from './timer.ts';

/** The optional ones are left out if the timer has none of them, as they always were by an earlier release. */
export type SavedTimer = [
  cpu: number,
  id: string,
  kind: TimerKind,
  name: string | null,
  expires: string,
  armedAt: string,
  periodNs: number,
  streak: number,
  isPeriodic: boolean,
  pid?: number,
  group?: number | null,
  series?: number | null,
  task?: string,
];

export class TimerSaver {
  readonly #indexes = new Map<TimerProfile, number>();

  /** Call this last. */
  profiles(): SavedProfile[] {
    return Array.from(this.#indexes.keys(), copyOf);
  }

  profile(profile: TimerProfile): number {
    if (!this.#indexes.has(profile)) this.#indexes.set(profile, this.#indexes.size);
    return this.#indexes.get(profile)!;
  }

  timer({ cpu, timer }: OwnedTimer): SavedTimer {
    const { id, kind, name, expires, armedAt, periodNs, streak, isPeriodic, pid, group, series } =
      timer;
    const saved: SavedTimer = [
      cpu,
      id,
      kind,
      name,
      formatTime(expires),
      formatTime(armedAt),
      periodNs,
      streak,
      isPeriodic,
    ];
    if (pid || group || series || timer.task) {
      saved.push(pid, group && this.profile(group), series && this.profile(series));
    }
    if (timer.task) saved.push(timer.task);
    return saved;
  }
}

export class TimerLoader {
  readonly #profiles: TimerProfile[];

  constructor(profiles: readonly SavedProfile[] = []) {
    this.#profiles = profiles.map((saved) => Object.assign(newProfile(), copyOf(saved)));
  }

  profile(index: number): TimerProfile {
    return this.#profiles[index]!;
  }

  timer(saved: SavedTimer): OwnedTimer {
    const [
      cpu,
      id,
      kind,
      name,
      expires,
      armedAt,
      periodNs,
      streak,
      isPeriodic,
      pid = 0,
      group,
      series,
      task = null,
    ] = saved;
    const timer = newTimer(id, kind, name, parseTime(expires)!, parseTime(armedAt)!, pid, task);
    timer.periodNs = periodNs;
    timer.streak = streak;
    timer.isPeriodic = isPeriodic;
    timer.group = typeof group === 'number' ? this.profile(group) : null;
    timer.series = typeof series === 'number' ? this.profile(series) : null;
    return { cpu, timer };
  }
}

function copyOf(profile: SavedProfile): SavedProfile {
  return {
    fired: profile.fired,
    cancels: [...profile.cancels],
    expiries: profile.expiries,
    whileOwnerSlept: profile.whileOwnerSlept,
    woken: profile.woken.map(({ cpu, runs, soon, onTick, delayNs, deviationNs, irq }) => {
      // A spread copy would have another shape in V8 than those that are learned.
      return { cpu, runs, soon, onTick, delayNs, deviationNs, irq };
    }),
    periods: profile.periods,
    periodNs: profile.periodNs,
    varianceNs2: profile.varianceNs2,
    restarts: profile.restarts,
  };
}
