import t from 'tap';
import type { WhatIf } from '../../../src/model/forecast/what-if-types.ts';
import { forecast } from '../../../src/model/forecast/forecast.ts';
import { planOf } from '../../../src/model/forecast/plan.ts';
import { whatIf } from '../../../src/model/forecast/what-if.ts';
import { active, every, hostWith, idle, irq, timer } from '../support.ts';

/** Irq 7 is periodic on CPUs 0 and 1. CPU 2 has a pinned timer, and pulls the global ones of CPU 3. */
const host = hostWith([
  ...every(60, 100, (ms) => [irq(ms, 0, 7), irq(ms, 1, 7)]),
  active(6000, 2),
  timer(6000, 2, 'pinned', 'p', 6030),
  timer(6000, 3, 'global', 'g#1', 6100),
  timer(6000, 3, 'global', 'g#2', 6200),
  idle(6000, 2),
]);

const tryOut = (changes: WhatIf) => whatIf(host, host.clock, 250, changes);
const after = (changes: WhatIf) => tryOut(changes).after.cpus.map((cpu) => cpu.expectedWakeups);

t.test('no change makes no difference', async (t) => {
  const answer = tryOut({});
  t.strictSame(answer.before, forecast(host, host.clock, 250));
  t.strictSame(answer.after, answer.before);
  t.strictSame(after({}), [4, 4, 3, 0]);
});

t.test('an irq moves from every CPU, or from one', async (t) => {
  t.strictSame(after({ moveIrqs: [{ irq: 7, to: 3 }] }), [0, 0, 3, 8]);
  const { difference, after: moved } = tryOut({ moveIrqs: [{ irq: 7, from: 0, to: 3 }] });
  t.strictSame(
    difference.cpus.map((cpu) => cpu.expectedWakeups),
    [-4, 0, 0, 4],
  );
  t.equal(moved.cpus[0]!.next, null);
  t.has(moved.cpus[3]!.next, { cause: 'irq', irq: 7, inNs: 60e6 });
});

t.test('an offline CPU leaves its irqs, timers and duty to the others', async (t) => {
  const { difference, after: spread } = tryOut({ offline: [0] });
  t.strictSame(
    difference.cpus.map((cpu) => Math.round(3 * cpu.expectedWakeups)),
    [-12, 4, 4, 4],
  );
  t.has(spread.cpus[0], { expectedWakeups: 0, next: null });
  t.has(tryOut({ offline: [2] }).after.byCause, { irq: 8, timer: 1, ipi: 1, pull: 2 });
  t.has(tryOut({ offline: [3] }).after.cpus[3], { expectedWakeups: 0 });
});

t.test('it warns of what is a guess, and still moves an irq that cannot be moved', async (t) => {
  const codes = (changes: WhatIf) => tryOut(changes).warnings.map(({ code }) => code);
  t.strictSame(codes({}), []);
  t.strictSame(codes({ offline: [0], busy: [1] }), ['offline', 'busy', 'no_wakeups']);
  const events = every(60, 10, (ms) => [irq(ms, 0, 7), irq(ms, 1, 8), irq(ms, 1, 9, 'timer')]);
  const fixed = hostWith(events, { unmovableIrqs: [7], timerModel: 'local' });
  const moveIrqs = [7, 8, 9].map((irq) => ({ irq, to: 1 }));
  const { warnings, after } = whatIf(fixed, fixed.clock, 250, { moveIrqs, timerModel: 'pull' });
  t.has(warnings, [{ code: 'unmovable_irq' }, { code: 'timer_model' }]);
  t.match(warnings[0]!.message, 'irq 7, 9 be');
  t.equal(after.cpus[0]!.expectedWakeups, 0);
});

t.test('a plan says which CPUs the changes affect', async (t) => {
  const affected = (changes: WhatIf) =>
    [0, 1, 2, 3].filter(planOf(host.state, host.clock, changes).affects);
  t.strictSame(affected({}), []);
  t.strictSame(affected({ moveIrqs: [{ irq: 7, from: 0, to: 3 }] }), [0, 3]);
  t.strictSame(affected({ moveIrqs: [{ irq: 7, from: 0, to: 0 }] }), []);
  t.strictSame(affected({ busy: [1] }), [0, 1, 2, 3]);
});

t.test('a busy CPU is never woken, and runs the global timers', async (t) => {
  const { after, difference } = tryOut({ busy: [0] });
  t.equal(after.cpus[0]!.expectedWakeups, 0);
  t.equal(difference.byCause.pull, -1, 'the wakeup that CPU 2 already holds still comes');
  t.equal(after.quiet[0]!.forNs, 0);
});

t.test('with the local model, global timers wake their owner', async (t) => {
  t.strictSame(after({ timerModel: 'local' }), [4, 4, 1, 2]);
  t.has(tryOut({ timerModel: 'local' }).difference.byCause, { pull: -2, timer: 2 });
});

t.test('a change that makes no sense is refused by its field', async (t) => {
  const refused: Record<string, WhatIf> = {
    '/offline/0': { offline: [9] },
    '/offline': { offline: [0, 1, 2, 3] },
    '/busy/0': { offline: [1], busy: [1] },
    '/moveIrqs/0/irq': { moveIrqs: [{ irq: 8, to: 0 }] },
    '/moveIrqs/0/to': { moveIrqs: [{ irq: 7, to: 9 }] },
    '/moveIrqs/0/from': { moveIrqs: [{ irq: 7, from: 2, to: 0 }] },
  };
  for (const [pointer, changes] of Object.entries(refused)) {
    t.throws(() => tryOut(changes), { name: 'InputError', pointer }, pointer);
  }
});
