import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { needsRedis, startRedis } from '../support/redis.ts';
import { LONG } from '../support/rounds.ts';
import { startService } from '../support/service.ts';
import { eventually } from '../support/wait.ts';
import { answersOf, ask, retrying, send } from './requests.ts';
import { assertSameAnswers, FLAGS, WorkloadRun, TIMEOUT_MS, undisturbed } from './run.ts';
import { eventsStep, scriptsOf } from './workload.ts';

t.setTimeout(TIMEOUT_MS);

const STEPS = LONG ? 300 : 20;

/** One interrupt, on a CPU of the sender's own, so that no order of senders makes one late. */
function interrupt(sender: number, i: number) {
  return eventsStep(`${sender}-${i}`, { events: [{ cpu: sender, irq: 9, ts: 1e9 + i * 1e6 }] });
}

await t.test('replicas on one Redis', needsRedis, async (t) => {
  const redis = await startRedis(t);
  const replica = async () => (await startService(t, redis.url, { flags: FLAGS })).url;
  const scripts = scriptsOf(STEPS, 2);
  const [a, b, bystander, wanted] = await Promise.all([
    replica(),
    replica(),
    replica(),
    undisturbed(t, scripts),
  ]);

  await t.test("take a host's batches in turn, and see each other's at once", async (t) => {
    const run = new WorkloadRun(scripts, (request) => (request % 2 === 0 ? a : b));
    await run.round(STEPS);
    assertSameAnswers(t, await run.finish(), wanted);
  });

  await t.test('each give the whole fleet, even one that took no batch', async (t) => {
    for (const path of ['/v1/fleet/forecast?groupBy=step', '/v1/hosts']) {
      // Summaries may lag their hosts for a while.
      const agreed = async (url: string) => {
        const [found, whole] = await Promise.all([ask(url + path), ask(wanted.url + path)]);
        if (!isDeepStrictEqual(found.body, whole.body)) throw new Error(JSON.stringify(found.body));
      };
      for (const url of [bystander, a, b]) await t.resolves(eventually(() => agreed(url)));
    }
    t.has((await ask(`${bystander}/v1/fleet/forecast`)).body, { hosts: 8, pendingHosts: 0 });
  });

  await t.test('take different batches of one host at once, and agree', async (t) => {
    const sending = [a, b, a, b].map(async (url, sender) => {
      for (let i = 0; i < STEPS; i++)
        await retrying(() => send(url, 'shared', interrupt(sender, i)));
    });
    await Promise.all(sending);
    const answers = await answersOf(a, 'shared');
    for (const url of [b, bystander]) t.strictSame(await answersOf(url, 'shared'), answers);
    const irqs = sending.map(() => ({ count: STEPS }));
    t.has((await ask(`${b}/v1/hosts/shared/irqs`)).body, { irqs }, 'each batch counts once');
  });

  await t.test('take the same batch at once, and apply it once', async (t) => {
    for (const step of scripts['host-0']!) {
      await Promise.all([a, b].map((url) => retrying(() => send(url, 'twice', step))));
      await retrying(() => send(wanted.url, 'twice', step));
    }
    const answers = await answersOf(wanted.url, 'twice');
    for (const url of [a, b]) t.strictSame(await answersOf(url, 'twice'), answers);
  });

  await t.test('do not keep a host that another deleted', async (t) => {
    t.ok((await fetch(`${a}/v1/hosts/shared`, { method: 'DELETE' })).ok);
    t.equal((await ask(`${bystander}/v1/hosts/shared`)).status, 404);
    t.has((await send(b, 'shared', interrupt(0, STEPS - 1))).body, { duplicate: false });
    t.has((await ask(`${a}/v1/hosts/shared/irqs`)).body, { irqs: [{ count: 1 }] });
  });
});
