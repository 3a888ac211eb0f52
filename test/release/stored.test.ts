/**
 * The second promise: what a release stored opens whole, and its streams go on where they stood.
 *
 * Two things are compared. What was reported, and the kernel model's answers, must stay as the
 * release itself gave them, for good. All other answers follow the `answers` record, which is
 * written again when a model improves.
 */
import t from 'tap';
import { needsRedis } from '../support/redis.ts';
import { openBuild } from './build.ts';
import { RELEASES, differences, readRecord } from './records.ts';
import {
  STORED_HOSTS,
  libraryAnswers,
  restoredFolder,
  restoredRedis,
  storeAnswers,
} from './stored.ts';

t.setTimeout(300_000);
const build = await openBuild();
const latest = readRecord('answers').stored;

function storeFacts({ opened, repeat }) {
  const { accuracy, ...host } = opened['GET '];
  const irqs = opened['GET /irqs?model=kernel'].irqs;
  return {
    host,
    kernelAccuracy: accuracy.kernel,
    cpus: Array.from({ length: host.cpus }, (_, cpu) => opened[`GET /cpus/${cpu}`]),
    irqs: irqs.map(({ cpu, irq, name, count, lastAt, next }) => [
      cpu,
      irq,
      name,
      count,
      lastAt,
      next,
    ]),
    hierarchy: opened['GET /hierarchy'],
    repeat,
  };
}

function libraryFacts({ opened: { facts, kernel, hierarchy } }) {
  return { facts, kernel, hierarchy };
}

for (const release of RELEASES) {
  const stored = readRecord(`${release}-stored`);
  const compare = (t, found, part: string, factsOf) => {
    for (const host of STORED_HOSTS) {
      t.same(differences(factsOf(found[host]), factsOf(stored.answers[part][host])), [], host);
    }
    t.same(differences(found, latest[release][part]), [], 'every other answer');
  };

  t.test(`a folder of release ${release} opens whole`, async (t) => {
    compare(t, await storeAnswers(build, restoredFolder(t, stored)), 'store', storeFacts);
  });

  t.test(`a Redis of release ${release} opens whole`, needsRedis, async (t) => {
    compare(t, await storeAnswers(build, await restoredRedis(t, stored)), 'store', storeFacts);
  });

  t.test(`a Host and a TraceReader that release ${release} saved open whole`, async (t) => {
    compare(t, libraryAnswers(build, stored), 'library', libraryFacts);
  });

  t.test(
    `they save again all that release ${release} saved, while its version lasts`,
    async (t) => {
      const { Host, TraceReader } = build.library;
      for (const { host, reader } of Object.values<{ host; reader }>(stored.saved)) {
        const again = { host: Host.load(host).save(), reader: new TraceReader(reader).save() };
        t.same(differences(again, { host, reader }), []);
      }
    },
  );
}
