import { TraceError } from '../../errors.ts';

const MIB = 2 ** 20;

/** A file that needs more than one of these is refused. `docs/perfetto.md` states them. */
export const PERFETTO_LIMITS = {
  /** One packet, before and after decompression. Perfetto compresses about 1 MiB at a time. */
  packetBytes: 32 * MIB,
  /** Compressed packets within compressed packets. Perfetto itself needs one level. */
  nesting: 2,
  /** How many times larger than the file its packets may be. Real ones are 3 to 10 times. */
  compressionRatio: 200,
  /** How often the file may be decompressed in all, where its packets do not fit in `cachedBytes`. */
  decompressions: 32,
  /** What is kept of decompressed packets, so as not to decompress them again. */
  cachedBytes: 32 * MIB,
  /** The bundles that overlap in time. Perfetto writes up to about 128 KiB in each. */
  heldBytes: 128 * MIB,
  /** The places where time steps back within one bundle. */
  runsPerBundle: 65_536,
  /** There is one at least for each compressed packet of over 32 KiB. */
  segments: 500_000,
  gaps: 250_000,
  /** The CPUs of all ftrace data sources together. */
  cpus: 32_768,
  /** What is kept of the passes in which segments begin, and of those that have not ended. */
  passBytes: 96 * MIB,
} as const;

export function damaged(what: string): TraceError {
  return new TraceError(`This Perfetto trace is damaged: ${what}.`);
}

/** For a file that may be sound. */
export function beyondLimit(what: string): TraceError {
  return new TraceError(
    `This Perfetto trace cannot be read: ${what}. If it is not damaged, send the output of ` +
      '`traceconv systrace FILE`.',
  );
}
