/**
 * The trace clocks of a file's instances. `trace-cmd extract` labels every instance with the top
 * one's clock, so the reading in an instance's stats is looked at as well as its label.
 */
import { addNs, type Time } from '../../../model/time.ts';
import { TraceError } from '../../errors.ts';
import { bigIntOf, timeOf } from '../ring-buffer/uint64.ts';
import type { Instance } from './header.ts';
import type { Options } from './options.ts';

/** These count calls, jiffies or cycles. */
const NOT_IN_NS = new Set(['counter', 'uptime', 'x86-tsc', 'ppc-tb']);
/** The stats of all instances are read within this time of each other. */
const STATS_WITHIN_S = 5;

export function countsNanoseconds({ name, clock = '' }: Instance, options: Options): boolean {
  const now = options.stats.get(name)?.now;
  if (options.tscToNs || clock === 'tsc2nsec') return options.tscToNs !== undefined;
  return !NOT_IN_NS.has(clock) && (now === undefined || now.includes('.'));
}

export function clockWithoutSeconds(): TraceError {
  return new TraceError(
    'This trace.dat has a clock that counts no seconds, such as counter, uptime or x86-tsc. ' +
      'Record again with `trace-cmd record -C mono`.',
  );
}

export function haveSameClock(a: Instance, b: Instance, { stats }: Options): boolean {
  const apartS = Math.abs(Number(stats.get(a.name)?.now) - Number(stats.get(b.name)?.now));
  const areLabelledAlike = !a.clock || !b.clock || a.clock === b.clock;
  return areLabelledAlike && !(apartS > STATS_WITHIN_S);
}

/** Turns a time in a page into what `trace-cmd report` prints. Undefined if they are the same. */
export function conversionOf(options: Options): ((ts: Time) => Time) | undefined {
  const { tscToNs, offsetNs } = options;
  if (tscToNs) return (ts) => timeOf(convertedNs(ts, options));
  if (offsetNs === 0n) return undefined;
  // A date is too large for one number to hold exactly, but each of its halves is not.
  const [low, high] = [offsetNs % 2n ** 32n, offsetNs - (offsetNs % 2n ** 32n)].map(Number);
  return (ts) => addNs(addNs(ts, high!), low!);
}

/** `first` is the first time in a CPU's pages. */
export function refuseNegative(first: Time, options: Options): void {
  if (convertedNs(first, options) >= 0n) return;
  throw new TraceError(
    'The offset in this trace.dat puts its first events before time 0. Record again without --ts-offset.',
  );
}

function convertedNs(ts: Time, { tscToNs, offsetNs }: Options): bigint {
  const { multiplier = 1n, shift = 0n } = tscToNs ?? {};
  return ((bigIntOf(ts) * multiplier) >> shift) + offsetNs;
}
