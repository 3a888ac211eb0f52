import t from 'tap';
import { WAKEUP_FLOOR_NS, isHit } from '../../../src/model/hit.ts';
import { Host } from '../../../src/model/host.ts';
import { nextEvents } from '../../../src/model/next-event.ts';
import { PROGRAMS, between, eventsIn, msOf, programText } from '../../support/programs.ts';
import { at, hostWith, reloaded, sleep, timer } from '../support.ts';

t.setTimeout(120_000);

const modelOf = (host: Host) => [host.timerModel, host.timerModelFrom];

t.test("the model is inferred, even with neither the tick's name nor the hierarchy", async (t) => {
  for (const name of PROGRAMS) {
    const events = eventsIn(programText(name)).slice(0, 20_000);
    const bare = events.filter(
      (event) => !/^(idle|active|pull)$/.test(event.type) && !/^tick_/.test(event['name'] ?? ''),
    );
    const wanted = [name.includes('6.12') ? 'pull' : 'local', 'inferred'];
    t.same([modelOf(hostWith(events)), modelOf(hostWith(bare))], [wanted, wanted], name);
  }
});

t.test('a setting overrides that, until it is set to null', async (t) => {
  const host = new Host();
  t.same(modelOf(host), ['pull', 'default']);
  host.configure({ timerModel: 'pull' });
  host.apply({ events: [timer(0, 0, 'highres', 'tick_sched_timer', 4)] });
  t.same(modelOf(reloaded(host)), ['pull', 'setting']);
  host.configure({ timerModel: null });
  t.same(modelOf(reloaded(host)), ['local', 'inferred']);
});

t.test("a wheel timer that is due before a sleeping CPU's tick is deferrable", async (t) => {
  const host = hostWith([
    timer(0, 0, 'global', 'deferred', 100),
    timer(0, 0, 'global', 'kept', 300),
    timer(1, 0, 'highres', 'tick_sched_timer', 300),
    sleep(1, 0),
  ]);
  t.has(nextEvents(host, host.clock, 'adaptive')[0]!.timer, { name: 'kept', inNs: 299e6 });
});

t.test("on idle Linux 6.1, next-event is as right as the kernel's own timer, at 64%", async (t) => {
  const events = eventsIn(programText('qemu-6.1-idle'));
  const host = new Host();
  const outcomes: boolean[] = [];
  const startMs = msOf(events[0]!);
  host.apply({ events: between(events, 0, startMs + 2950) });
  for (let ms = startMs + 3000; ms < msOf(events.at(-1)!) - 250; ms += 50) {
    host.apply({ events: between(events, ms - 50, ms) });
    const wakeups = between(events, ms, ms + 250).filter(({ type }) => type === 'wake');
    for (const { cpu, next } of nextEvents(host, at(ms), 'adaptive')) {
      const real = wakeups.find((wakeup) => wakeup.cpu === cpu);
      const expectedNs = next && next.inNs <= 250e6 ? next.inNs : null;
      if (!host.state.isAsleep(cpu) || (!real && expectedNs === null)) continue;
      const realNs = real && (msOf(real) - ms) * 1e6;
      outcomes.push(!!real && expectedNs !== null && isHit(expectedNs, realNs!, WAKEUP_FLOOR_NS));
    }
  }
  const rate = outcomes.filter(Boolean).length / outcomes.length;
  t.ok(rate >= 0.64, `${rate} of ${outcomes.length}`);
});
