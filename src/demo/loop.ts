/** Makes an endless host of a short recording, on a clock that only runs forward. */
import type { HostEvent } from '../model/events.ts';
import { addNs, NS_PER_MS } from '../model/time.ts';
import { Standing } from './standing.ts';
import { STEP_MS, type Step } from './steps.ts';

/** Played once. A recording starts with timers already pending, and these steps reveal them. */
export const LEAD_IN_STEPS = 3;
/** 2,560 ticks: a whole number of slots on each of the timer wheel's four finest levels. */
export const LAP_STEPS = 20;

const LAP_NS = LAP_STEPS * STEP_MS * NS_PER_MS;

/** The lead-in, then the lap over and over. Only one lap is ever kept. */
export async function* looped(recording: AsyncIterable<Step>): AsyncGenerator<Step, never> {
  const atStart = new Standing();
  const atEnd = new Standing();
  const lap: Step[] = [];
  let played = 0;
  for await (const step of recording) {
    const isLeadIn = played++ < LEAD_IN_STEPS;
    for (const event of step.events) {
      if (isLeadIn) atStart.note(event);
      atEnd.note(event);
    }
    if (!isLeadIn) lap.push(step);
    yield step;
    if (lap.length === LAP_STEPS) break;
  }

  const [first] = lap;
  if (!first || lap.length < LAP_STEPS) throw new Error('The recording is too short to loop.');
  const join = atStart.restoreFrom(atEnd, addNs(first.now, -STEP_MS * NS_PER_MS));
  lap[0] = { ...first, events: [...join, ...first.events] };
  for (let byNs = LAP_NS; ; byNs += LAP_NS) {
    for (const { now, events } of lap) {
      yield { now: addNs(now, byNs), events: events.map((event) => moved(event, byNs)) };
    }
  }
}

function moved(event: HostEvent, byNs: number): HostEvent {
  const ts = addNs(event.ts, byNs);
  switch (event.type) {
    case 'timer':
      return { ...event, ts, expires: addNs(event.expires, byNs) };
    case 'idle':
    case 'active':
    case 'pull':
      return { ...event, ts, nextGlobal: event.nextGlobal && addNs(event.nextGlobal, byNs) };
    default:
      return { ...event, ts };
  }
}
