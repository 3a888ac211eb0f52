import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import t, { type Test } from 'tap';
import { needsRedis, startRedis } from '../support/redis.ts';
import { LONG } from '../support/rounds.ts';
import { tempFolder } from '../support/scratch.ts';
import { startService } from '../support/service.ts';
import {
  assertSameAnswers,
  FLAGS,
  hostsWithoutSnapshot,
  WorkloadRun,
  TIMEOUT_MS,
  undisturbed,
} from './run.ts';
import { scriptsOf } from './workload.ts';

t.setTimeout(TIMEOUT_MS);

const KILLS = LONG ? 60 : 3;
const STEPS_A_ROUND = 8;

const scripts = scriptsOf((KILLS + 1) * STEPS_A_ROUND, 1);
const wanted = await undisturbed(t, scripts);

/** All in the first half of a round. The delay moves a kill off the moment of an answer. */
const moments = fc.sample(
  fc.noBias(fc.record({ afterWrites: fc.integer({ min: 1, max: 32 }), delayMs: fc.nat(5) })),
  { seed: 1, numRuns: KILLS },
);

async function survives(t: Test, store: string): Promise<void> {
  const service = await startService(t, store, { flags: FLAGS });
  const run = new WorkloadRun(scripts, () => service.url);
  let killsUnderLoad = 0;
  for (const { afterWrites, delayMs } of moments) {
    const { retries } = run;
    const inject = async () => {
      await sleep(delayMs);
      await service.kill();
      await service.start();
    };
    await run.round(STEPS_A_ROUND, { afterWrites, inject });
    if (run.retries > retries) killsUnderLoad++;
  }
  t.equal(killsUnderLoad, KILLS, `each of ${KILLS} kills cut requests off`);
  t.comment(`${run.duplicates} batches were stored and not yet answered at a kill`);

  const stopGently = async () => {
    t.equal(await service.kill('SIGTERM'), 0, 'SIGTERM under load is a clean stop');
    await service.start();
  };
  await run.round(STEPS_A_ROUND, { afterWrites: 16, inject: stopGently });
  assertSameAnswers(t, await run.finish(), wanted);
  await service.kill();
  t.same(await hostsWithoutSnapshot(store, Object.keys(scripts)), [], 'logs were trimmed');
}

await t.test('kill -9 changes no answer, on a folder', (t) => survives(t, tempFolder(t)));

await t.test('kill -9 changes no answer, on Redis', needsRedis, async (t) =>
  survives(t, (await startRedis(t)).url),
);
