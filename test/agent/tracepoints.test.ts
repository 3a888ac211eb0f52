import t from 'tap';
import { REQUIREMENTS, TASK_REQUIREMENTS } from '../../src/agent/tracepoints.ts';
import { TRACEPOINTS } from '../../src/trace/tracepoints/table.ts';

t.test('the agent can enable every tracepoint that is read', async (t) => {
  const names = [...REQUIREMENTS, ...TASK_REQUIREMENTS].flatMap(({ choices }) =>
    choices.flatMap(([, ...names]) => names),
  );
  t.same([...new Set(names)].sort(), Object.keys(TRACEPOINTS).sort());
});
