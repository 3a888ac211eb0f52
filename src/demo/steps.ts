/** Cuts a recording into the batches that a live host would have sent. */
import { createReadStream } from 'node:fs';
import type { HostEvent } from '../model/events.ts';
import { addNs, isBefore, NS_PER_MS, type Time } from '../model/time.ts';
import { readPieces } from '../trace/input/pieces.ts';
import { TraceReader } from '../trace/reader.ts';

/** 128 ticks at 250 Hz, so that moving events by whole steps keeps timers on their ticks. */
export const STEP_MS = 512;

/** Small, so that the first steps are ready at once and reading never holds up a request. */
const PIECE_BYTES = 128 * 1024;

/** The events of the `STEP_MS` before `now`. */
export interface Step {
  now: Time;
  events: HostEvent[];
}

/** Reads only as far as it is asked to. The last step is left out, as it is not whole. */
export async function* readSteps(path: string, hz: number | null): AsyncGenerator<Step> {
  const reader = new TraceReader();
  const stepFrom = (from: Time): Step => ({ now: addNs(from, STEP_MS * NS_PER_MS), events: [] });
  let step: Step | undefined;
  for await (const text of readPieces(createReadStream(path), PIECE_BYTES)) {
    for (const event of reader.read(text, { hz }).batch.events) {
      step ??= stepFrom(event.ts);
      while (!isBefore(event.ts, step.now)) {
        yield step;
        step = stepFrom(step.now);
      }
      step.events.push(event);
    }
  }
}
