/** Requests for each second of the server's CPU time, as a ratio to another server in the same run. */
import { flatOut, grouped, inTempFolder, range, report } from './measure.ts';
import { withRedis } from './redis.ts';
import { Server } from './server.ts';
import { compactFeeds, mixedFeeds, recording, rowFeeds, type Feed } from './workload.ts';

const CLIENTS = 32;
const WARM_UP_SECONDS = 3;
const ROUNDS = 20;
const ROUND_SECONDS = 0.4;
const BATCH = { events: 1000, cpus: 32 };

/** Makes the step that one client repeats. */
type Work = (server: Server, host: string) => Step | Promise<Step>;
type Step = () => Promise<unknown>;

const inMemory = () => Server.wakecast('--store=memory');

/** The two take short turns, so that both meet the same machine, however its speed drifts. */
async function compare(
  starting: [Promise<Server>, Promise<Server>],
  work: Work,
  clients = CLIENTS,
) {
  const sides = [];
  for (const server of await Promise.all(starting)) {
    const steps = await Promise.all(range(clients).map(async (i) => work(server, `host-${i}`)));
    await flatOut(steps, WARM_UP_SECONDS);
    sides.push({ server, steps, done: 0, before: await server.usage() });
  }
  for (let round = 0; round < ROUNDS; round++) {
    for (const side of sides) side.done += await flatOut(side.steps, ROUND_SECONDS);
  }
  const [rate = 0, other = 0] = await Promise.all(
    sides.map(async ({ server, done, before }) => {
      const { cpuSeconds } = await server.usage();
      await server.stop();
      return done / (cpuSeconds - before.cpuSeconds);
    }),
  );
  return {
    rate,
    ratio: (rate / other).toFixed(2),
    rates: `${grouped(rate)} against ${grouped(other)}`,
  };
}

/** With `BASELINE=folder`, the baseline is the wakecast that is built there, such as a release. */
function againstBaseline(work: Work, clients?: number) {
  const checkout = process.env.BASELINE;
  const baseline = checkout ? Server.builtIn(checkout, '--store=memory') : Server.baseline();
  return compare([inMemory(), baseline], work, clients);
}

function sending(feeds: () => Feed): Work {
  return (server, host) => {
    const feed = feeds();
    return () => server.send(host, feed());
  };
}

export async function ingest(): Promise<void> {
  const forms = { rows: rowFeeds, compact: compactFeeds, 'all types as JSON': mixedFeeds };
  for (const [form, feedsOf] of Object.entries(forms)) {
    const feeds = feedsOf(BATCH);
    const { rate, ratio, rates } = await againstBaseline(sending(feeds));
    const bytes = Math.round(feeds()().length / BATCH.events);
    const events = `${grouped(rate * BATCH.events)} events a second, of ${bytes} bytes`;
    report(`1,000-event batches, ${form}`, ratio, `${rates}; ${events}`);
  }
}

/** Fills the history of CPU 0, and then asks for its next event: after a batch, if it has a size. */
function asking(events: number): Work {
  const feeds = rowFeeds({ events: events || 100, cpus: events > 100 ? BATCH.cpus : 1 });
  return async (server, host) => {
    const feed = feeds();
    for (let i = 0; i < 100; i++) await server.send(host, feed());
    return async () => {
      if (events > 0) await server.send(host, feed());
      await server.call('GET', `/v1/hosts/${host}/cpus/0/next-event`);
    };
  };
}

export async function queries(): Promise<void> {
  const cases = {
    'next-event, repeated': 0,
    'a 1,000-event batch, then next-event': 1000,
    'a 10-event batch, then next-event': 10,
  };
  for (const [what, events] of Object.entries(cases)) {
    const { ratio, rates } = await againstBaseline(asking(events));
    report(what, ratio, rates);
  }
}

const besideMemory = (store: string, feeds: () => Feed) =>
  compare([Server.wakecast('--store', store), inMemory()], sending(feeds));

async function againstMemory(what: string, store: string): Promise<void> {
  const { ratio, rates } = await besideMemory(store, rowFeeds(BATCH));
  report(`${what}, against memory`, ratio, rates);
}

export async function stores(): Promise<void> {
  await inTempFolder((folder) => againstMemory('the folder store', folder));
  await withRedis((redis) => againstMemory('Redis', redis.url));
}

export async function trace(): Promise<void> {
  for (const name of ['2cpu-disk', '16cpu']) {
    const text = recording(name);
    const work: Work = (server, host) => {
      let boots = 0;
      return () => server.call('POST', `/v1/hosts/${host}/trace?bootId=${boots++}`, text);
    };
    const { rate, ratio } = await againstBaseline(work, 2);
    const lines = text.toString().split('\n').length;
    report(`trace text, ${name}`, ratio, `${grouped(rate * lines)} lines a second`);
  }
}
