import t from 'tap';
import { REQUIREMENTS, TOO_COSTLY } from '../../src/agent/tracepoints.ts';
import { TRACEPOINTS } from '../../src/trace/tracepoints/table.ts';

t.test('the agent can enable every tracepoint that is read, but for the costly ones', async (t) => {
  const names = REQUIREMENTS.flatMap(({ choices }) => choices.flatMap(([, ...names]) => names));
  t.same([...new Set(names), ...TOO_COSTLY].sort(), Object.keys(TRACEPOINTS).sort());
});
