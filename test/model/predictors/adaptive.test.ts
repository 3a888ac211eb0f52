import t, { type Test } from 'tap';
import { formatTime } from '../../../src/model/time.ts';
import {
  at,
  atRandom,
  fed,
  fired,
  hitRate,
  jittered,
  mix,
  repeating,
  seeded,
} from '../interrupts/support.ts';

function atLeast(t: Test, found: number, wanted: number): void {
  t.ok(found >= wanted, `${found.toFixed(3)} is at least ${wanted}`);
}

t.test('a steady irq is predicted exactly, by name, and with confidence', async (t) => {
  const cpu = fed(mix({ 7: repeating([1000], 50) }).map((event) => ({ ...event, name: 'eth0' })));
  const next = cpu.predict('adaptive', at(49_000))!;
  const due = formatTime(at(50_000));
  t.match(next, { cause: 'irq', irq: 7, name: 'eth0', at: due, earliest: due, latest: due });
  atLeast(t, next.confidence!, 0.9);
});

t.test('one interrupt tells nothing, and two tell a little', async (t) => {
  t.equal(fed([]).predict('adaptive', at(0)), null);
  t.equal(fed([fired(1, 0)]).predict('adaptive', at(0)), null);
  const next = fed([fired(1, 0), fired(1, 500)]).predict('adaptive', at(500))!;
  t.equal(next.inNs, 500_000);
  t.ok(next.confidence! < 0.8);
});

t.test('a pattern of 23 intervals in only three sizes', async (t) => {
  const random = seeded(5);
  const intervalsUs = Array.from(
    { length: 23 },
    () => [500, 1500, 4000][Math.floor(random() * 3)]!,
  );
  atLeast(t, hitRate(mix({ 1: jittered(repeating(intervalsUs, 300), 10) }), 70), 0.98);
});

t.test('bursts within bursts', async (t) => {
  const intervalsUs = [2000, 2000, 2000, 15_000].flatMap((pauseUs) => [300, 300, pauseUs]);
  atLeast(t, hitRate(mix({ 1: jittered(repeating(intervalsUs, 300), 5) }), 40), 0.98);
});

t.test('the end of a long burst is counted out', async (t) => {
  const intervalsUs = [...Array<number>(59).fill(300), 50_000];
  t.equal(hitRate(mix({ 1: jittered(repeating(intervalsUs, 370), 5) }), 190), 1);
});

t.test('jitter across a power of two, which defeats the kernel', async (t) => {
  atLeast(t, hitRate(mix({ 1: jittered(repeating([4194], 200), 150) }), 10), 0.98);
});

t.test('a steady irq that skips periods keeps its phase', async (t) => {
  const random = seeded(3);
  const timesUs = jittered(repeating([4000], 300), 30).filter(() => random() > 0.2);
  atLeast(t, hitRate(mix({ 1: timesUs }), 20), 0.75);
});

t.test('a period that drifts is followed', async (t) => {
  const intervalsUs = Array.from({ length: 300 }, (_, i) => 1000 + 5 * i);
  atLeast(t, hitRate(mix({ 1: repeating(intervalsUs, 300) }), 10), 0.95);
});

t.test('three unrelated rates on one irq', async (t) => {
  const timesUs = [repeating([7000], 300), repeating([11_300], 185, 900), repeating([23_170], 90)];
  atLeast(t, hitRate(mix({ 1: jittered(timesUs.flat(), 10) }), 100), 0.95);
});

t.test('two irqs with patterns of their own, interleaved', async (t) => {
  const events = mix({ 1: repeating([1000, 5000, 2000], 300), 2: repeating([3713], 215, 77) });
  atLeast(t, hitRate(events, 60), 0.95);
});

t.test('an irq seconds apart, behind one that fills the history in between', async (t) => {
  const events = mix({ 1: repeating([4000], 4500), 2: repeating([2_500_700], 8, 1300) });
  t.equal(hitRate(events, 3000, 2), 1);
});

t.test('one irq follows another that comes at random', async (t) => {
  const leaderUs = atRandom(20_000, 150);
  const events = mix({ 1: leaderUs, 2: leaderUs.map((us) => us + 800) });
  atLeast(t, hitRate(events, 20, 2), 0.9);
});

t.test('a new load is learned within five interrupts', async (t) => {
  const timesUs = [...repeating([1000], 400), ...repeating([3500], 40, 402_500)];
  t.equal(hitRate(mix({ 1: timesUs }), 405), 1);
});

t.test('an irq that has moved to another CPU is soon not expected', async (t) => {
  const events = mix({ 1: repeating([1000], 400), 2: repeating([7300], 80, 450) });
  t.equal(hitRate(events, events.findLastIndex(({ irq }) => irq === 1) + 4), 1);
});

t.test('random interrupts get a low confidence and a wide range', async (t) => {
  const events = mix({ 1: atRandom(5000, 400) });
  const next = fed(events).predict('adaptive', events.at(-1)!.ts)!;
  t.ok(next.confidence! < 0.25);
  atLeast(t, Number(next.latest) - Number(next.earliest), 5e6);
});

t.test('a later now', async (t) => {
  const steady = fed(mix({ 1: repeating([1000], 101) }));
  const after = (us: number) => steady.predict('adaptive', at(100_000 + us));
  t.equal(after(400)?.inNs, 600_000, 'shortens the wait');
  t.equal(after(1010)?.inNs, 0, 'expects a slightly late interrupt at once');
  t.equal(after(1400)?.inNs, 600_000, 'moves on to the period after a missed one');
  t.ok(after(3400)!.confidence! < after(1400)!.confidence!, 'is less sure with each miss');
  t.equal(after(60_000), null, 'and at last gives the irq up');

  const random = seeded(9);
  const intervalsUs = Array.from({ length: 300 }, () => (random() < 0.75 ? 1000 : 6370));
  const timesUs = repeating([...intervalsUs, 1000, 1000], 303);
  const twoWays = fed(mix({ 1: timesUs }));
  const lastUs = timesUs.at(-1)!;
  t.equal(twoWays.predict('adaptive', at(lastUs))?.inNs, 1e6, 'starts from the usual interval');
  t.equal(twoWays.predict('adaptive', at(lastUs + 1500))?.inNs, 4.87e6, 'then takes the other one');
});

t.test('a timer irq is predicted as a timer, and the kernel model leaves it out', async (t) => {
  const cpu = fed(mix({ 1: repeating([4000], 30) }).map((event) => ({ ...event, kind: 'timer' })));
  t.match(cpu.predict('adaptive', at(116_000)), { cause: 'timer', inNs: 4e6 });
  t.equal(cpu.predict('kernel', at(116_000)), null);
});
