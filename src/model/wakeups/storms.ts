/**
 * Tells a storm, such as the hundreds of IPIs of one CPU going offline, from the usual run of
 * wakeups. Learning a storm would inflate the rates for seconds. Storms that keep coming widen
 * what counts as usual, and are then learned like anything else.
 */
import { NS_PER_MS } from '../time.ts';

const WINDOW_NS = 100 * NS_PER_MS;
/** Windows further back than about this many fade out. */
const MEMORY = 40;
/** Nothing is a storm before this many windows have been seen. */
const FEWEST_WINDOWS = 10;
const DEVIATIONS = 2;
/** A storm's window is learned as at most this many times the usual. */
const MOST_WEIGHT = 1.5;
/** What lasts this many windows is a change of load, and the usual is learned afresh. */
const LONGEST_STORM = 4;
/** A handful of wakeups is no storm, however quiet the host. */
const ALWAYS_USUAL = 8;

/** The wakeups of a host in each window of time. */
export interface Weather {
  window: number;
  /** The windows that the mean and variance come from. */
  samples: number;
  stormyWindows: number;
  count: number;
  mean: number;
  variance: number;
}

export function noWeather(): Weather {
  return { window: 0, samples: 0, stormyWindows: 0, count: 0, mean: 0, variance: 0 };
}

/** Counts a wakeup that came `watchedNs` after the first, and says whether it is one too many. */
export function isStorm(weather: Weather, watchedNs: number): boolean {
  const window = Math.floor(watchedNs / WINDOW_NS);
  const passed = Math.min(window - weather.window, MEMORY);
  for (let i = 0; i < passed; i++) closeWindow(weather);
  weather.window = Math.max(weather.window, window);
  return ++weather.count > usualAtMost(weather);
}

function closeWindow(weather: Weather): void {
  const usual = usualAtMost(weather);
  const offBy = Math.min(weather.count, MOST_WEIGHT * usual) - weather.mean;
  const share = 1 / Math.min(++weather.samples, MEMORY);
  weather.mean += share * offBy;
  weather.variance = (1 - share) * (weather.variance + share * offBy ** 2);
  weather.stormyWindows = weather.count > usual ? weather.stormyWindows + 1 : 0;
  if (weather.stormyWindows === LONGEST_STORM) weather.samples = 0;
  weather.count = 0;
}

function usualAtMost({ samples, mean, variance }: Weather): number {
  if (samples < FEWEST_WINDOWS) return Infinity;
  return mean + Math.max(ALWAYS_USUAL, DEVIATIONS * Math.sqrt(variance));
}
