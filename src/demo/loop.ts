/** Makes an endless host of a short recording, on a clock that only runs forward. */
import type { HostEvent } from '../model/events.ts';
import { addNs } from '../model/time.ts';
import { BATCH_NS, type ReplayBatch } from './batches.ts';
import { ReplayState } from './replay-state.ts';

/**
 * Played once, before the loop. A recording starts with timers already pending, and these batches
 * reveal them.
 */
export const WARM_UP_BATCHES = 3;
/** 2,560 ticks: a whole number of slots on each of the timer wheel's four finest levels. */
export const LOOP_BATCHES = 20;

const LOOP_NS = LOOP_BATCHES * BATCH_NS;

/**
 * Yields the warm-up, and then the next `LOOP_BATCHES` for ever, `LOOP_NS` later each time. Every
 * repeat opens with events that take the host from the state at the loop's end back to the state at
 * its start. Only one copy of the loop is kept in memory.
 */
export async function* looped(
  recording: AsyncIterable<ReplayBatch>,
): AsyncGenerator<ReplayBatch, never> {
  const atStart = new ReplayState();
  const atEnd = new ReplayState();
  const loop: ReplayBatch[] = [];
  let played = 0;
  for await (const batch of recording) {
    const isWarmUp = played++ < WARM_UP_BATCHES;
    for (const event of batch.events) {
      if (isWarmUp) atStart.apply(event);
      atEnd.apply(event);
    }
    if (!isWarmUp) loop.push(batch);
    yield batch;
    if (loop.length === LOOP_BATCHES) break;
  }

  const [first] = loop;
  if (!first || loop.length < LOOP_BATCHES) throw new Error('The recording is too short to loop.');
  const restoring = atStart.restoreFrom(atEnd, addNs(first.now, -BATCH_NS));
  loop[0] = { ...first, events: [...restoring, ...first.events] };
  for (let byNs = LOOP_NS; ; byNs += LOOP_NS) {
    for (const { now, events } of loop) {
      yield { now: addNs(now, byNs), events: events.map((event) => shifted(event, byNs)) };
    }
  }
}

/** A copy of `event` in which every time is `byNs` later. */
export function shifted(event: HostEvent, byNs: number): HostEvent {
  const ts = addNs(event.ts, byNs);
  switch (event.type) {
    case 'timer':
      return { ...event, ts, expires: addNs(event.expires, byNs) };
    case 'idle':
    case 'active':
    case 'pull':
      return { ...event, ts, nextGlobal: event.nextGlobal && addNs(event.nextGlobal, byNs) };
    // These hold no time but `ts`.
    case 'irq':
    case 'vector':
    case 'sleep':
    case 'wake':
    case 'timerCancel':
    case 'timerExpire':
    case 'online':
    case 'offline':
    case 'lost':
    case 'switch':
    case 'resume':
    case 'waking':
      return { ...event, ts };
    default:
      return event satisfies never;
  }
}
