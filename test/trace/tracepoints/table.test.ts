import t from 'tap';
import { TRACEPOINTS } from '../../../src/trace/tracepoints/table.ts';
import { ftrace, load, read } from '../support.ts';

t.test('docs/traces.md lists every tracepoint', async (t) => {
  const docs = load('docs/traces.md');
  t.same(
    Object.keys(TRACEPOINTS).filter((name) => !docs.includes(`\`${name}\``)),
    [],
  );
});

t.test('an event that is named like a property of every object is ignored', async (t) => {
  const lines = ['constructor', '__proto__', 'toString'].map((name) =>
    ftrace(0, 1, `${name}: a=1`),
  );
  t.match(read(lines), { ignored: 3, unreadable: { count: 0 } });
});
