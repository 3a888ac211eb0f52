import t from 'tap';
import { Host } from '../../src/model/host.ts';
import { HOST_LIMITS } from '../../src/model/limits.ts';
import { at, cancel, every, expire, hostWith, irq, pull, range, timer, wake } from './support.ts';

const refusal = (message: RegExp) => ({ name: 'LimitError', message });

t.test('CPUs, and events in a batch', async (t) => {
  const host = hostWith([wake(0, HOST_LIMITS.cpus - 1)]);
  t.throws(() => host.check({ events: [wake(0, HOST_LIMITS.cpus)] }), refusal(/CPU 8192/));
  t.throws(() => host.check({ events: [pull(0, 0, HOST_LIMITS.cpus)] }), refusal(/CPU 8192/));
  const events = new Array(HOST_LIMITS.eventsPerBatch + 1).fill(wake(0, 0));
  t.throws(() => new Host().check({ events }), refusal(/in parts/));
});

t.test('irqs on one CPU', async (t) => {
  const host = hostWith(range(HOST_LIMITS.irqsPerCpu).map((i) => irq(1, 0, i)));
  const events = [irq(1, 0, 5000)];
  t.throws(() => host.check({ events }), refusal(/CPU 0 would pass/));
  t.doesNotThrow(() => host.check({ events: [irq(1, 0, 7), irq(1, 1, 5000), irq(0, 0, 5000)] }));
  t.doesNotThrow(() => host.check({ events, bootId: 'new' }));
  host.forgetIrq(7);
  t.doesNotThrow(() => host.check({ events }));
});

t.test('irqs on a host', async (t) => {
  const events = range(HOST_LIMITS.irqs + 1).map((i) => irq(1, i % 128, i));
  t.throws(() => new Host().check({ events }), refusal(/pairs/));
  t.doesNotThrow(() => new Host().check({ events: events.slice(1) }));
});

t.test('pending timers, of which a full host can always get rid', async (t) => {
  const host = hostWith(
    range(HOST_LIMITS.pendingTimers).map((i) => timer(0, 0, 'highres', `t#${i}`, 100)),
  );
  const extra = timer(1, 0, 'pinned', 'extra', 5000);
  t.throws(() => host.check({ events: [extra] }), refusal(/pending timers/));
  t.doesNotThrow(() => host.check({ events: [timer(1, 0, 'pinned', 't#1', 200)] }));
  t.doesNotThrow(() => host.check({ events: [extra, cancel(2, 0, 't#1')] }));
  t.doesNotThrow(() => host.check({ events: [extra], now: at(2000) }));
});

t.test('what is learned stays small, however many names there are', async (t) => {
  const savedLength = (rounds: number) => {
    const events = every(1, rounds, (ms) => {
      const id = `name${ms}`;
      return [timer(ms, 0, 'highres', id, ms + 0.5), expire(ms + 0.5, 0, id)];
    });
    return JSON.stringify(hostWith(events).save()).length;
  };
  t.ok(savedLength(9000) < 1.1 * savedLength(2000));
});
