/**
 * The kernel's two predictors, against the answers of its own C code. Each line of a file of vectors
 * is a case on a fresh host. Each step of it sends some interrupts, and asks one CPU at `now`.
 */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { Host, nextEvent, parseBatch, parseTime } from '../../../src/index.ts';
import { startApp } from '../../support/app.ts';

const VECTORS = [
  { model: 'kernel', file: 'vectors', answers: 2060 },
  { model: 'variance', file: 'variance-vectors', answers: 1984 },
] as const;

const batchOf = (events) => ({ events: events.map(([cpu, irq, ts]) => ({ cpu, irq, ts })) });

for (const { model, file, answers } of VECTORS) {
  const url = new URL(`../../fixtures/kernel-model/${file}.jsonl.gz`, import.meta.url);
  const lines = gunzipSync(readFileSync(url)).toString().trim().split('\n');
  const cases = lines.map((line) => JSON.parse(line).steps);
  const expected = cases.flat().map((step) => step.expect);

  t.test(`all ${answers} answers of model=${model} match over HTTP`, async (t) => {
    const { send, get } = await startApp(t);
    const found = [];
    for (const [i, steps] of cases.entries()) {
      for (const { events, cpu, now } of steps) {
        await send(`case-${i}`, batchOf(events));
        const query = `model=${model}&now=${now}`;
        const { irq } = await get(`/v1/hosts/case-${i}/cpus/${cpu}/next-event?${query}`);
        found.push(irq && irq.at);
      }
    }
    t.equal(found.length, answers);
    t.strictSame(found, expected);
  });

  t.test('and in the library, on a host that is saved and loaded at every step', async (t) => {
    const found = cases.flatMap((steps) => {
      let host = new Host();
      return steps.map(({ events, cpu, now }) => {
        host.apply(parseBatch(batchOf(events)));
        host = Host.load(JSON.parse(JSON.stringify(host.save())));
        return nextEvent(host, cpu, { model, now: parseTime(now) }).irq?.at ?? null;
      });
    });
    t.strictSame(found, expected);
  });
}
