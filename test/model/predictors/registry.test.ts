/** What an entry in the table of predictors must bring with it, whichever predictor it is. */
import { readFileSync } from 'node:fs';
import t from 'tap';
import { Host, InputError, nextEvent, nextEvents } from '../../../src/index.ts';
import { INCREMENTAL_PREDICTORS, MODELS } from '../../../src/model/predictors/registry.ts';
import { packagePath } from '../../../src/package.ts';
import { InterruptScorer } from '../../../src/score/interrupts.ts';
import { startApp, steadyIrqs } from '../../support/app.ts';
import { fed, fired, mix, repeating } from '../interrupts/support.ts';

t.test('every model answers on the routes, and is scored, measured and documented', async (t) => {
  const { send, get } = await startApp(t);
  await send('a', steadyIrqs({ count: 400 }));
  const scorer = new InterruptScorer();
  for (const event of mix({ 1: repeating([1000], 400) })) scorer.add(event);
  const read = (page: string) => readFileSync(packagePath(page), 'utf8');
  for (const model of MODELS) {
    const { cpus } = await get(`/v1/hosts/a/next-event?model=${model}`);
    const { irqs } = await get(`/v1/hosts/a/irqs?model=${model}`);
    t.ok(Math.abs(cpus[0].irq.inNs - 1e6) < 1000, `${model} predicts a steady irq`);
    t.equal(irqs[0].next.at, cpus[0].irq.at);
    t.ok(scorer.result().models[model].hits > 0.5);
    t.ok((await get('/v1/hosts/a')).accuracy[model].hitRate > 0);
    t.ok((await get('/v1/fleet/forecast')).accuracy[model].hitRate > 0);
    t.match(await get('/metrics'), `wakecast_prediction_hit_ratio{model="${model}"}`);
    const heading = `## The \`${model}\` predictor`;
    t.ok(read('docs/interrupts.md').includes(heading), `docs/interrupts.md has "${heading}"`);
    for (const page of ['docs/api.md', 'docs/cli.md', 'docs/dashboard.md']) {
      t.ok(read(page).includes(`\`${model}\``), `${page} lists ${model}`);
    }
  }
});

t.test(
  'no two models give the same answers, as they would if one stood in for another',
  async (t) => {
    const events = mix({ 1: repeating([1000, 1200, 3000, 900, 5000, 1100, 700], 100) });
    const waits = MODELS.map((model) => fed(events).predict(model, events.at(-1)!.ts)!.inNs);
    t.equal(new Set(waits).size, MODELS.length);
  },
);

t.test("each estimator is saved under a key of its own, beside its irq's fields", async (t) => {
  const [saved] = fed([{ ...fired(1, 0), name: 'eth0' }]).save().irqStates;
  const fields = ['irq', 'kind', 'count', 'lastAt', 'lost', 'intervalsNs', 'window', 'name'];
  t.same(Object.keys(saved!), [...fields, ...INCREMENTAL_PREDICTORS.map(({ savedAs }) => savedAs)]);
});

t.test('the library refuses a model that it does not have', async (t) => {
  const options = { model: 'menu' as never };
  t.throws(() => nextEvent(new Host(), 0, options), InputError);
  t.throws(() => nextEvents(new Host(), options), { pointer: '/model', message: /variance/ });
});
