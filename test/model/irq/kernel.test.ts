import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { CpuInterrupts } from '../../../src/model/irq/cpu-interrupts.ts';
import { parseTime } from '../../../src/model/time.ts';

const file = new URL('../../fixtures/kernel-model/vectors.jsonl.gz', import.meta.url);

t.test("all 2,060 answers of the kernel's C code match", async (t) => {
  let answers = 0;
  for (const line of gunzipSync(readFileSync(file)).toString().trim().split('\n')) {
    const { name, steps } = JSON.parse(line);
    const cpus: CpuInterrupts[] = [];
    const on = (cpu: number) => (cpus[cpu] ??= new CpuInterrupts());
    const found = steps.map((step) => {
      for (const [cpu, irq, ts] of step.events) {
        on(cpu).record({ type: 'irq', kind: 'device', cpu, irq, ts: parseTime(ts)! });
      }
      return on(step.cpu).predict('kernel', parseTime(step.now)!)?.at ?? null;
    });
    t.same(
      found,
      steps.map((step) => step.expect),
      name,
    );
    answers += steps.length;
  }
  t.equal(answers, 2060);
});
