import { fakeMachine } from '../machine.ts';
import t from 'tap';
import { Instance } from '../../../src/agent/instance.ts';
import { TextPipeReader } from '../../../src/agent/readers/text-reader.ts';
import { brief, ftrace } from '../../trace/support.ts';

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

t.test('between windows, what is left is dropped, and nothing reaches across', async (t) => {
  const machine = fakeMachine(t, {});
  const irq = (s: number, name: string) =>
    `${ftrace(0, s, `irq_handler_entry: irq=1 name=${name}`)}\n`;
  machine.template('trace_pipe', irq(1, 'a') + irq(2.0001, 'a'));
  const instance = new Instance(machine.tracefs, 'wakecast');
  t.teardown(() => instance.remove());
  const reader = new TextPipeReader(instance, {});
  const drain = (s: number) => [...reader.drain({ s, ns: 0 })].flatMap(({ events }) => events);
  t.equal(drain(2).length, 1);
  reader.skipGap();
  // Without the gap, this would be taken for a second handler of the same interrupt.
  machine.write('fake-tracefs/instances/wakecast/trace_pipe', irq(2.0002, 'b'), 'a');
  t.strictSame(drain(3).map(brief), ['irq 0 2000200000 irq=1 kind=device name=b']);
});
