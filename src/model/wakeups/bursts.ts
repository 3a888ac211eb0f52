/**
 * Tells a burst of wakeups, such as the hundreds of IPIs when a CPU goes offline, from a host's usual
 * rate. Learning from a burst would inflate the background rates for seconds. Bursts that keep
 * coming raise the variance, and with it the threshold, and are then learned like anything else.
 */
import {
  BURST_DEVIATIONS,
  BURST_WINDOW_NS,
  MAX_BURST_WINDOWS,
  MAX_WINDOW_WEIGHT,
  MIN_BURST_WAKEUPS,
  MIN_RATE_WINDOWS,
  RATE_WINDOWS,
} from './constants.ts';

/** A host's wakeups for each window of time. */
export interface WakeupRate {
  /** The index of the present window, and its wakeups so far. */
  window: number;
  count: number;
  /** The moving mean and variance of the earlier windows' counts, and how many they rest on. */
  mean: number;
  variance: number;
  samples: number;
  /** How many windows in a row have been bursts. */
  burstWindows: number;
}

export function newWakeupRate(observedNs = 0): WakeupRate {
  const window = windowOf(observedNs);
  return { window, count: 0, mean: 0, variance: 0, samples: 0, burstWindows: 0 };
}

export function windowOf(observedNs: number): number {
  return Math.floor(observedNs / BURST_WINDOW_NS);
}

/**
 * Counts a wakeup that came `observedNs` after the host's first, and says whether it takes its
 * window past the threshold. The window's earlier wakeups stay no part of the burst. One that
 * belongs to the window before, as when CPUs report out of step, counts in the present one.
 */
export function isInBurst(rate: WakeupRate, observedNs: number): boolean {
  const window = windowOf(observedNs);
  if (window > rate.window) {
    const passed = Math.min(window - rate.window, RATE_WINDOWS);
    for (let i = 0; i < passed; i++) closeWindow(rate);
    rate.window = window;
  }
  return ++rate.count > thresholdOf(rate);
}

/** The plain mean and variance up to RATE_WINDOWS samples, and exponentially weighted ones after. */
function closeWindow(rate: WakeupRate): void {
  const threshold = thresholdOf(rate);
  const deviation = Math.min(rate.count, MAX_WINDOW_WEIGHT * threshold) - rate.mean;
  const share = 1 / Math.min(++rate.samples, RATE_WINDOWS);
  rate.mean += share * deviation;
  rate.variance = (1 - share) * (rate.variance + share * (deviation * deviation));
  rate.burstWindows = rate.count > threshold ? rate.burstWindows + 1 : 0;
  if (rate.burstWindows === MAX_BURST_WINDOWS) rate.samples = 0;
  rate.count = 0;
}

function thresholdOf({ samples, mean, variance }: WakeupRate): number {
  if (samples < MIN_RATE_WINDOWS) return Infinity;
  return mean + Math.max(MIN_BURST_WAKEUPS, BURST_DEVIATIONS * Math.sqrt(variance));
}
