import t from 'tap';
import { briefs, read } from '../support.ts';

const SHAPES = [
  '[00:07:40.750920000] (+0.000005100) h irq_handler_entry: { cpu_id = 2 }, { irq = 19, name = "eth0" }',
  '[460.750920000] irq_handler_entry: { cpu_id = 2 }, { pid = 4 }, { irq = 19, name = "eth0" }',
];

t.test('every line shape gives the same event', async (t) => {
  for (const line of SHAPES) {
    const reading = read([line]);
    t.same(
      [reading.format, ...briefs(reading)],
      ['babeltrace', 'irq 2 460750920000 irq=19 kind=device name=eth0'],
      line,
    );
  }
});

t.test('babeltrace passes midnight, and prefixes names', async (t) => {
  const reading = read([
    '[23:59:59.900000000] (+?.?????????) h power_cpu_idle: { cpu_id = 1 }, { state = 1, cpu_id = 1 }',
    '[00:00:00.100000000] (+0.200000000) h x86_irq_vectors_reschedule_entry: { cpu_id = 1 }, { vector = 253 }',
  ]);
  t.same(briefs(reading), [
    'sleep 1 86399900000000 state=1',
    'vector 1 86400100000000 name=reschedule kind=ipi',
  ]);
});
