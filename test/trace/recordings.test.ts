/** Holds the reader to what the kernel itself says in the recordings. */
import t from 'tap';
import type { TimerEvent } from '../../src/model/events.ts';
import { isBefore, nsBetween } from '../../src/model/time.ts';
import { wheelExpiry } from '../../src/model/timers/wheel.ts';
import type { TraceReading } from '../../src/trace/reader.ts';
import { ofType, read, recording, RECORDINGS } from './support.ts';

const COUNTS: Record<string, [irqs: number, wakes: number]> = {
  '2cpu-disk': [1145, 7178],
  '4cpu': [372, 1940],
  '12cpu-2node-hotplug': [360, 3457],
  '16cpu': [363, 3389],
  '48cpu-2node': [615, 7533],
};

/** Deferrable timers are left out: the kernel now and then rounds one more coarsely. */
const WAKING_START = / expires=(\d+) \[timeout=(-?\d+)\] bucket_expiry=(\d+) .* flags=(?!D)/g;

const share = (results: boolean[]) => results.filter(Boolean).length / results.length;

/** How far each next global timer that the kernel names lies after the first that we know of. */
function nextEventLeadsNs({ batch }: TraceReading): number[] {
  const pending = new Map<string, TimerEvent>();
  return batch.events.flatMap((event) => {
    if ('id' in event) pending.delete(event.id);
    if (event.type === 'timer' && event.kind === 'global') pending.set(event.id, event);
    if (event.type !== 'idle' || !event.nextGlobal) return [];
    const { cpu, nextGlobal } = event;
    const own = [...pending.values()].filter((timer) => timer.cpu === cpu);
    const leads = own.map(({ expires }) => nsBetween(expires, nextGlobal));
    return leads.length > 0 ? [Math.max(...leads)] : [];
  });
}

/** For each wheel timer that ran, whether it did so no earlier than we said. */
function expiryMatches({ batch }: TraceReading): boolean[] {
  const armed = new Map<string, TimerEvent>();
  return batch.events.flatMap((event) => {
    if (event.type === 'timer') armed.set(event.id, event);
    const timer = event.type === 'timerExpire' ? armed.get(event.id) : undefined;
    if (!timer || timer.kind === 'highres') return [];
    return [!isBefore(event.ts, timer.expires)];
  });
}

for (const name of RECORDINGS) {
  t.test(name, async (t) => {
    const text = recording(name);
    const reading = read([text]);
    t.match(reading, { format: 'ftrace', batch: { hz: 250 }, unreadable: { count: 0 } });
    t.same(reading.warnings, []);
    t.same([ofType(reading, 'irq').length, ofType(reading, 'wake').length], COUNTS[name]);

    const rounded = [...text.matchAll(WAKING_START)].map(([, due, timeout, bucket]) => {
      return wheelExpiry(Number(due), Number(due) - Number(timeout), 250) === Number(bucket);
    });
    t.equal(share(rounded), 1, 'timers are rounded as the kernel rounds them');

    // The kernel also knows the timers from before the recording, so its answer can be earlier.
    const leadsNs = nextEventLeadsNs(reading);
    t.ok(Math.max(...leadsNs) <= 0, "no expiry is before the kernel's next event");
    t.ok(share(leadsNs.map((ns) => ns === 0)) > 0.8, 'most are that event, to the nanosecond');
    t.equal(share(expiryMatches(reading)), 1, 'no timer runs before its expiry');
  });
}

t.test("the kernel's own answers change no event", async (t) => {
  const text = recording('4cpu');
  const blind = text.replace(/^.*tmigr_group_set.*\n/gm, '').replace(/ wakeup=\d+/g, '');
  t.equal(JSON.stringify(read([blind]).batch), JSON.stringify(read([text]).batch));
});
