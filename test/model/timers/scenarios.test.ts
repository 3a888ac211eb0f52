/** The cases of the pull hierarchy that are easy to get wrong. Most were once bugs in Linux. */
import t from 'tap';
import type { HostEvent } from '../../../src/model/events.ts';
import type { Host } from '../../../src/model/host.ts';
import { nextEvent } from '../../../src/model/next-event.ts';
import { cpuDetail, hierarchyView } from '../../../src/model/queries.ts';
import { NS_PER_MS } from '../../../src/model/time.ts';
import {
  active,
  at,
  cancel,
  hostWith,
  idle,
  inMs,
  offline,
  pull,
  sleep,
  timer,
  wake,
} from '../support.ts';

const ONE_GROUP = { nodes: ['0-3'] };
const TWO_GROUPS = { nodes: ['0-15'] };

const send = (host: Host, ...events: HostEvent[]) => host.apply({ events });
const ms = (time: string | null) => (time === null ? null : Number(time) / NS_PER_MS);
const wakeupOf = (host: Host, cpu: number) => ms(hierarchyView(host).cpus[cpu]!.wakeup);
const group = (host: Host, id: string) => hierarchyView(host).groups.find((g) => g.id === id)!;
const nextTimer = (host: Host, cpu: number, now = host.clock) =>
  nextEvent(host, cpu, now, 'kernel').timer;

t.test(
  "the last CPU out has no global timer, and still takes on the others' earliest",
  async (t) => {
    const host = hostWith(
      [active(0, 0), active(0, 1), idle(1, 1, 100), idle(2, 0, null)],
      ONE_GROUP,
    );
    t.equal(wakeupOf(host, 0), 100);
    t.equal(wakeupOf(host, 1), null);
    t.has(nextTimer(host, 0), { cause: 'pull', inNs: 98 * NS_PER_MS });
    t.equal(nextTimer(host, 1), null);
  },
);

t.test(
  'two CPUs queue the same expiry, and the second is next once the first is pulled',
  async (t) => {
    const host = hostWith([active(0, 0), idle(1, 1, 100), idle(1, 2, 100)], ONE_GROUP);
    const { hierarchy } = host.state.timers;
    const nextOwner = () => hierarchy.nextToPull(hierarchy.leaf(0), at(100))?.cpu;
    t.equal(nextOwner(), 1);
    send(host, pull(100, 0, 1, null));
    t.equal(nextOwner(), 2);
    t.equal(ms(group(host, '0:0').nextExpiry), 100);
  },
);

t.test(
  "a pull leaves the owner with no timer, and its group's next reaches the parent",
  async (t) => {
    const host = hostWith([active(0, 0), idle(1, 8, 100), idle(1, 9, 200)], TWO_GROUPS);
    send(host, pull(100, 0, 8, null));
    t.equal(ms(group(host, '1:0').nextExpiry), 200);
    send(host, idle(101, 0, null));
    t.equal(wakeupOf(host, 0), 200);
  },
);

t.test("the quick check takes the earliest over all levels, not the root's alone", async (t) => {
  const host = hostWith([active(0, 0), idle(0, 1, 50), idle(0, 8, 200)], TWO_GROUPS);
  t.equal(ms(group(host, '1:0').nextExpiry), 200, 'an active group keeps its expiry to itself');
  t.equal(inMs(nextTimer(host, 0)), 50);
  send(host, active(0, 9));
  t.equal(nextTimer(host, 0), null, 'there is nothing to wake for beside another active CPU');
});

t.test('a CPU that is no longer migrator keeps its wakeup until it fires', async (t) => {
  const start = [wake(0, 0), active(0, 0), idle(1, 1, 100), idle(1, 2, 300), idle(2, 0, null)];
  const host = hostWith([...start, sleep(2, 0), active(50, 3)], ONE_GROUP);
  t.equal(wakeupOf(host, 0), 100);
  send(host, pull(100, 3, 1, null), wake(100, 0), sleep(100.1, 0));
  t.equal(wakeupOf(host, 0), null);
});

t.test('a new root is added above an active old root', async (t) => {
  const host = hostWith([active(0, 3), idle(0, 1, 50)]);
  t.equal(hierarchyView(host).levels, 1);
  send(host, idle(1, 70, 100));
  t.equal(hierarchyView(host).levels, 3);
  t.equal(group(host, '2:0').migratorCpu, 3);
  t.equal(wakeupOf(host, 70), null, 'CPU 3 sees to it');
  send(host, idle(2, 3, null));
  t.equal(wakeupOf(host, 3), 50);
});

t.test('a migrator is never displaced, and hands over in the order of joining', async (t) => {
  const host = hostWith([active(0, 2), active(1, 3), active(2, 1)], ONE_GROUP);
  t.equal(group(host, '0:0').migratorCpu, 2);
  send(host, idle(3, 2));
  t.equal(group(host, '0:0').migratorCpu, 1);
});

t.test('a pinned timer that comes no later keeps the global one from being queued', async (t) => {
  const timers = [timer(0, 1, 'global', 'g', 100), timer(0, 1, 'pinned', 'p', 100)];
  const host = hostWith([active(0, 1), ...timers, idle(1, 1)], ONE_GROUP);
  t.equal(hierarchyView(host).cpus[1]!.nextGlobal, null);
  send(host, cancel(2, 1, 'p'));
  t.equal(wakeupOf(host, 1), 100);
});

t.test('a report of no timer from an idle CPU changes nothing', async (t) => {
  const host = hostWith([idle(0, 1, 100), idle(1, 1, null)], ONE_GROUP);
  t.equal(wakeupOf(host, 1), 100);
});

t.test('each kind of timer wakes its own CPU, or does not', async (t) => {
  const kinds = { pinned: 100, highres: 100, unknown: 100, global: null, deferrable: null };
  for (const [kind, expected] of Object.entries(kinds)) {
    const armed = timer(0, 1, kind as keyof typeof kinds, 'a', 100);
    t.equal(inMs(nextTimer(hostWith([active(0, 0), armed, idle(0, 1)]), 1)), expected, kind);
  }
});

t.test('with the local model, and on a lone CPU, a global timer wakes its owner', async (t) => {
  const local = hostWith([active(0, 0), timer(0, 1, 'global', 'a', 100)], { timerModel: 'local' });
  t.has(nextTimer(local, 1), { cause: 'timer', name: 'a' });
  t.equal(nextTimer(local, 0), null);
  const lone = hostWith([active(0, 0), timer(0, 0, 'global', 'a', 100), idle(0, 0)]);
  t.has(nextTimer(lone, 0), { cause: 'timer', name: 'a' });
  t.equal(hierarchyView(lone).levels, 0);
});

t.test("an offline CPU's timers move to an online one", async (t) => {
  const host = hostWith([active(0, 2), timer(0, 2, 'global', 'a', 100), offline(1, 2)]);
  t.has(cpuDetail(host, 2), { state: 'offline', pendingTimers: 0 });
  t.ok(host.hasCpu(0));
  t.has(nextTimer(host, 0), { name: 'a' });
});

t.test('a timer is due at once while overdue, and gone after a second', async (t) => {
  const host = hostWith([timer(0, 0, 'pinned', 'a', 100), timer(0, 0, 'pinned', 'b', 5000)]);
  t.has(nextTimer(host, 0, at(1100)), { name: 'a', inNs: 0 });
  t.has(nextTimer(host, 0, at(1101)), { name: 'b' });
  host.apply({ events: [], now: at(1101) });
  t.equal(host.size.timers, 1);
});
