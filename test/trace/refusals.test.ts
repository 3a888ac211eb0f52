import t from 'tap';
import { HOST_LIMITS, LimitError } from '../../src/model/limits.ts';
import { TraceReader } from '../../src/trace/reader.ts';
import { briefs, ftrace, load } from './support.ts';

const readBytes = (text: string) => new TraceReader().read(Buffer.from(text, 'latin1'));

t.test('what is no trace is named, with the command to run instead', async (t) => {
  const inputs: [string, RegExp][] = [
    ['PERFILE2h\0\0\0', /perf script --ns/],
    ['\xc1\x1f\xfc\xc1\0\0', /babeltrace2/],
    ['\xfd7zXZ\0', /xz data is cut short/],
    ['PK\x03\x04\x14\0', /zip data is cut short/],
    ['BZh91AY&SY', /bzip2 -dc/],
    ['\x01\x02\x03\x04\x05\x06', /binary data/],
    [load('test/fixtures/forms/proc-interrupts.txt'), /\/proc\/interrupts.*trace-cmd record/],
    ['', /empty/],
    ['{"events": []}', /JSON.*\/events/],
    ['{"traceEvents": []}', /original recording/],
    ['<!DOCTYPE html>\n<html></html>\n', /HTML with no trace data/],
    ['    task-1   [000] d.h1.   8812345: irq_handler_entry: irq=1 name=a\n', /trace_clock/],
    ['         swapper     0   460.750920: irq:irq_handler_entry: irq=1\n', /perf record -a/],
    ['[    0.000000] Linux version 6.18\n', /dmesg/],
    ['Dear diary\n', /Line 1 is not/],
  ];
  for (const [text, message] of inputs) {
    t.throws(() => readBytes(text), { name: 'TraceError', message }, String(message));
  }
});

t.test('a text that is refused leaves the reader as it was', async (t) => {
  const reader = new TraceReader();
  reader.read('ts,cpu,irq\n1,0,5\n');
  const before = reader.save();
  t.throws(() => reader.read('irq,cpu,ts\nnonsense\n'));
  const tooMany = 'irq,cpu,ts\n' + '5,0,1\n'.repeat(HOST_LIMITS.eventsPerBatch + 1);
  t.throws(() => reader.read(tooMany), LimitError);
  t.same(reader.save(), before);
});

t.test('a last line that is truncated anywhere gives its own event or none', async (t) => {
  const irq = ftrace(12, 10, 'irq_handler_entry: irq=36 name=virtio1-req.0');
  const wheel = 'expires=4294892825 [timeout=25] bucket_expiry=4294892826 cpu=12 idx=50 flags=';
  const cases = [
    [irq, irq],
    [irq, ftrace(12, 11, 'cpu_idle: state=4294967295 cpu_id=12')],
    [irq, ftrace(12, 11, 'ipi_entry: (Rescheduling interrupts)')],
    [irq, ftrace(12, 11, 'tmigr_cpu_idle: cpu=12 parent=ab nextevt=11500000000 wakeup=1')],
    [irq, ftrace(12, 11, 'hrtimer_start: hrtimer=a1 function=f expires=11500000000 mode=ABS')],
    [irq, ftrace(12, 11, `timer_start: timer=a1 function=f ${wheel}`)],
    ['ts,cpu,irq\n774930196000,1,36', '774930197000,1,36'],
    ['cpu,irq,ts\n1,36,774930196000', '1,36,774930197000'],
    ['ts,cpu,irq,name\n774930196000,1,36,disk', '774930197000,1,36,disk'],
  ] as const;
  for (const [before, last] of cases) {
    const upTo = (end: number) =>
      new TraceReader().read(`${before}\n${last.slice(0, end)}`, { hz: 250 });
    const whole = briefs(upTo(last.length));
    const misread = Array.from(last, (_, end) => briefs(upTo(end))[1]).filter(
      (event) => event !== undefined && event !== whole[1],
    );
    t.same([whole.length, misread], [2, []], last);
  }
  t.match(new TraceReader().read(`${irq}\n${irq.slice(0, -4)}`).warnings, [/cut off/]);
});
