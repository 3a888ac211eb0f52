import t from 'tap';
import { briefs, ftrace, ofType, read } from '../support.ts';

const NEVER = '9223372036854775807';
const handler = (cpu: number, us: number, irq: number, name: string) =>
  ftrace(cpu, 1 + us / 1e6, `irq_handler_entry: irq=${irq} name=${name}`);
/** Reads events of CPU 1, a microsecond apart. */
const run = (...events: string[]) =>
  briefs(read(events.map((event, us) => ftrace(1, us / 1e6, event))));

t.test('the kind of an irq follows from its name', async (t) => {
  const kinds = {
    timer: ['arch_timer', 'gp_timer', 'timer', 'twd', 'i.MX Timer Tick'],
    ipi: ['IPI'],
    device: ['eth0', 'ipip0', 'joystick', 'timerfd'],
  };
  for (const [kind, names] of Object.entries(kinds)) {
    for (const name of names)
      t.match(ofType(read([handler(0, 0, 1, name)]), 'irq'), [{ kind }], name);
  }
});

t.test('the handlers of a shared irq are one interrupt', async (t) => {
  const count = (...lines: string[]) => ofType(read(lines), 'irq').length;
  const first = handler(0, 0, 36, 'mmc1');
  t.equal(count(first, handler(0, 5, 36, 'mmc0')), 1);
  t.equal(count(first, handler(1, 2, 9, 'x'), handler(0, 5, 36, 'mmc0')), 2, 'past another CPU');
  t.equal(count(first, handler(0, 5, 36, 'mmc0'), handler(0, 9, 36, 'mmc1')), 2, 'a name repeats');
  t.equal(count(first, handler(0, 1001, 36, 'mmc0')), 2, 'over 1 ms apart');
  t.equal(count(first, handler(1, 5, 36, 'mmc0')), 2, 'on another CPU');
  t.equal(count(first, handler(0, 5, 37, 'mmc1')), 2, 'one name for two numbers');
  t.equal(count(first, handler(0, 2, 9, 'x'), handler(0, 5, 36, 'mmc0')), 3, 'an irq between');
  t.equal(count(first, 'CPU:0 [LOST 1 EVENTS]', handler(0, 5, 36, 'mmc0')), 2, 'a gap between');
});

t.test('vectors', async (t) => {
  const x86 = ['local_timer', 'reschedule', 'call_function', 'call_function_single', 'irq_work'];
  t.same(
    run(...x86.map((name) => `${name}_entry: vector=1`)),
    x86.map((name, us) => `vector 1 ${us * 1000} name=${name} kind=${us ? 'ipi' : 'timer'}`),
  );
  t.same(run('ipi_entry: (Rescheduling interrupts)'), [
    'vector 1 0 name=Rescheduling interrupts kind=ipi',
  ]);
});

t.test('cpu_idle is about cpu_id, and a trace may start with a wake', async (t) => {
  const states = ['4294967295', '2', '-1'];
  t.same(run(...states.map((state) => `cpu_idle: state=${state} cpu_id=3`)), [
    'wake 3 0',
    'sleep 3 1000 state=2',
    'wake 3 2000',
  ]);
});

t.test('idle and active come from the hierarchy, or else from the timer base', async (t) => {
  const [idle, active] = ['timer_base_idle: is_idle=1 cpu=1', 'timer_base_idle: is_idle=0 cpu=1'];
  t.same(run(idle, active), ['idle 1 0', 'active 1 1000']);
  t.same(
    run(
      active,
      'tmigr_cpu_active: cpu=1 parent=ab wakeup=7',
      'tmigr_cpu_idle: cpu=1 parent=ab nextevt=8000000 wakeup=7',
      idle,
      `tmigr_cpu_new_timer_idle: cpu=1 parent=ab nextevt=${NEVER} wakeup=7`,
    ),
    ['active 1 0', 'idle 1 2000 nextGlobal=8000000', 'idle 1 4000 nextGlobal=null'],
  );
});

t.test('hotplug, under both its names', async (t) => {
  const names = ['offline', 'online', 'unavailable', 'available'];
  t.same(run(...names.map((name) => `tmigr_cpu_${name}: cpu=2 parent=ab`)), [
    'offline 2 0',
    'online 2 1000',
    'offline 2 2000',
    'online 2 3000',
  ]);
});

t.test("a pull takes the owner's next timer from the line that follows, if any", async (t) => {
  const pull = 'tmigr_handle_remote_cpu: cpu=3 parent=ab wakeup=7';
  const update = 'tmigr_update_events: child=0 group=ab nextevt=8000000 next_expiry=9';
  t.same(run(pull, update, update), ['pull 1 1000 owner=3 nextGlobal=8000000']);
  t.same(run(pull, 'cpu_idle: state=-1 cpu_id=1', update), ['pull 1 1000 owner=3', 'wake 1 1000']);
});
