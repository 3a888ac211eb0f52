import t from 'tap';
import { hostKeys } from '../../src/store/redis/layout.ts';
import { slotOf } from '../../src/store/redis/slots.ts';
import { needsRedis, startCluster, type RedisServer } from '../support/redis.ts';
import { LONG } from '../support/rounds.ts';
import { startService } from '../support/service.ts';
import { eventually } from '../support/wait.ts';
import { assertSameAnswers, FLAGS, WorkloadRun, TIMEOUT_MS, undisturbed } from './run.ts';
import { scriptsOf } from './workload.ts';

t.setTimeout(TIMEOUT_MS);

const FAILOVERS = LONG ? 10 : 1;
const STEPS_A_ROUND = 12;
const PASSWORD = 'secret';

type SlotsReply = [first: number, last: number, master: [host: string, port: number]][];

/** The port of a host's master, in the view of `node`. */
async function masterPort(node: RedisServer, host: string): Promise<number | undefined> {
  const slot = slotOf(hostKeys(host)[0]);
  const ranges = (await node.call('cluster', 'slots')) as SlotsReply;
  return ranges.find(([first, last]) => first <= slot && slot <= last)?.[2][1];
}

/**
 * Kills a host's master, and brings it back once a replica has taken over. On loopback a replica is
 * never behind, so `whileCutOff` first runs with the master's link to it broken.
 */
async function failOver(nodes: RedisServer[], host: string, whileCutOff?: () => Promise<unknown>) {
  const port = await masterPort(nodes[0]!, host);
  const master = nodes.find((node) => node.port === port)!;
  const others = nodes.filter((node) => node !== master);
  const followWith = (password: string) =>
    Promise.all(others.map((node) => node.call('config', 'set', 'masterauth', password)));
  if (whileCutOff) {
    await followWith('wrong');
    await master.call('client', 'kill', 'type', 'replica');
    await whileCutOff();
  }
  await master.kill();
  await followWith(PASSWORD);
  await eventually(async () => (await masterPort(others[0]!, host)) !== port);
  // Until it is back as a replica, the new master has none to acknowledge its writes.
  await master.start();
}

await t.test('killing a master loses no acknowledged batch', needsRedis, async (t) => {
  const scripts = scriptsOf(FAILOVERS * STEPS_A_ROUND, 3);
  const [cluster, wanted] = await Promise.all([
    startCluster(t, { replicas: 1, password: PASSWORD }),
    undisturbed(t, scripts),
  ]);
  const service = await startService(t, cluster.url, { flags: [...FLAGS, '--replica-acks', '1'] });
  const run = new WorkloadRun(scripts, () => service.url);
  const hosts = Object.keys(scripts);
  for (let i = 0; i < FAILOVERS; i++) {
    await cluster.healthy();
    const { retries } = run;
    const refused = () => eventually(() => run.retries > retries);
    const host = hosts[i % hosts.length]!;
    const inject = () => failOver(cluster.nodes, host, i % 2 === 0 ? refused : undefined);
    await run.round(STEPS_A_ROUND, { afterWrites: hosts.length, inject });
  }
  // What the service remembers proves nothing about the store.
  await service.kill();
  await service.start();
  assertSameAnswers(t, await run.finish(), wanted);
  t.comment(`${FAILOVERS} failovers, ${run.retries} retries, ${run.duplicates} duplicates`);
});
