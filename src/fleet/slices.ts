/** Runs long work a few milliseconds at a time, and lets the service answer requests in between. */
import type { Sliced } from '../model/sliced.ts';

/** A query on Redis takes three turns of the event loop, and may wait for a slice in each. */
const SLICE_MS = 5;
/** An ordinary batch fits in this. It is quicker in one go, while its data is in the processor's cache. */
const FIRST_SLICE_MS = 12;
/** This many works take slices in turn. The rest wait, so that few hold much memory at once. */
const UNDER_WAY = 8;

interface PausedWork {
  pausedAtMs: number;
  /** Runs one slice, and says whether that ended the work. */
  resume(): boolean;
}

/** One line for the whole thread, since all its work shares one event loop. */
const paused: PausedWork[] = [];

/** Runs the first slice now. Most work ends within that, and its result then needs no promise. */
export function inSlices<Result>(work: Sliced<Result>): Result | Promise<Result> {
  const first = runSlice(work, FIRST_SLICE_MS);
  if (first.done) return first.value;
  return new Promise((resolve, reject) => {
    const resume = () => {
      try {
        const { done = false, value } = runSlice(work, SLICE_MS);
        if (done) resolve(value as Result);
        return done;
      } catch (error) {
        // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- it is passed on
        reject(error);
        return true;
      }
    };
    if (paused.push({ pausedAtMs: performance.now(), resume }) === 1) setImmediate(resumeNext);
  });
}

/** How long the first of the works that wait has been waiting, or 0 if none does. */
export function sliceWaitMs(): number {
  const first = paused[UNDER_WAY];
  return first ? performance.now() - first.pausedAtMs : 0;
}

function runSlice<Result>(work: Sliced<Result>, ms: number): IteratorResult<void, Result> {
  const endMs = performance.now() + ms;
  for (;;) {
    const next = work.next();
    if (next.done || performance.now() >= endMs) return next;
  }
}

function resumeNext(): void {
  const work = paused.shift()!;
  if (!work.resume()) paused.splice(UNDER_WAY - 1, 0, work);
  if (paused.length > 0) setImmediate(resumeNext);
}
