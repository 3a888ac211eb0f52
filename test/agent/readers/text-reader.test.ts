import { fakeMachine } from '../machine.ts';
import t from 'tap';
import { Instance } from '../../../src/agent/instance.ts';
import { TextPipeReader } from '../../../src/agent/readers/text-reader.ts';
import { ftrace } from '../../trace/support.ts';

t.test('it reads at most one chunk ahead, however much the pipe holds', async (t) => {
  const machine = fakeMachine(t, {});
  // One every millisecond, and three of every four on CPU 0.
  const lines = Array.from({ length: 40_000 }, (_, n) =>
    ftrace(n % 4 ? 0 : 1, 1 + n / 1000, 'irq_handler_entry: irq=1 name=a'),
  );
  machine.template('trace_pipe', `${lines.join('\n')}\n`);
  const instance = new Instance(machine.tracefs, 'wakecast');
  t.teardown(() => instance.remove());
  const reader = new TextPipeReader(instance, {});

  let [given, busiestBytes] = [0, 0];
  const drain = (s: number) => {
    for (const { events } of reader.drain({ s, ns: 0 })) given += events.length;
    busiestBytes += reader.busiestCpuBytes;
  };
  const linesRead = () => Math.round(busiestBytes / 36 / 0.75 / 1000) * 1000;
  for (const s of [2, 3, 4, 5]) drain(s);
  t.same([given, linesRead()], [4001, 12_000]);
  drain(99);
  t.same([given, linesRead()], [40_000, 40_000]);
});
