import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import t, { type Test } from 'tap';
import { needs } from '../support/needs.ts';
import { freePort, needsRedis, startRedis } from '../support/redis.ts';
import { startService, type Service } from '../support/service.ts';
import { eventually } from '../support/wait.ts';
import { ask, retrying } from './requests.ts';
import { assertSameAnswers, FLAGS, WorkloadRun, TIMEOUT_MS, undisturbed } from './run.ts';
import { scriptsOf } from './workload.ts';

t.setTimeout(TIMEOUT_MS);

const CONFIG = fileURLToPath(new URL('../../deploy/haproxy.cfg', import.meta.url));
const skip = needsRedis.skip || needs('haproxy', '-v').skip;

/** Runs the very file that compose.yaml mounts, and resolves to the proxy's URL. */
async function startProxy(t: Test, replicas: Service[]): Promise<string> {
  const [REPLICA_1, REPLICA_2] = replicas.map(({ url }) => new URL(url).host);
  const LISTEN = `127.0.0.1:${await freePort()}`;
  const env = { ...process.env, LISTEN, REPLICA_1, REPLICA_2 };
  const child = spawn('haproxy', ['-db', '-f', CONFIG], { env, stdio: 'ignore' });
  const closed = once(child, 'close');
  t.teardown(() => (child.kill('SIGKILL'), closed));
  await retrying(() => ask(`http://${LISTEN}/readyz`));
  return `http://${LISTEN}`;
}

await t.test('the proxy of compose.yaml', { skip }, async (t) => {
  const redis = await startRedis(t);
  const scripts = scriptsOf(12, 5);
  const replica = () => startService(t, redis.url, { flags: FLAGS });
  const [a, b, wanted] = await Promise.all([replica(), replica(), undisturbed(t, scripts)]);
  const url = await startProxy(t, [a, b]);

  const replicasOf = async (paths: string[]) => {
    const replies = await Promise.all(paths.map((path) => ask(`${url}/v1/hosts/${path}`)));
    return new Set(replies.map(({ headers }) => headers.get('wakecast-replica'))).size;
  };
  const routes = ['', '?a', '/irqs', '/forecast?horizonMs=9', '/cpus/0', '/cpus/1/next-event'];
  const hosts = Array.from({ length: 20 }, (_, i) => `web-${i}`);
  for (const host of hosts.slice(0, 4)) {
    t.equal(await replicasOf(routes.map((route) => host + route)), 1, `${host} has one replica`);
  }
  await t.resolves(
    eventually(async () => (await replicasOf(hosts)) === 2),
    'hosts are spread over both',
  );

  const run = new WorkloadRun(scripts, () => url);
  await run.round(12, { afterWrites: 30, inject: () => a.kill() });
  assertSameAnswers(t, await run.finish(), wanted);

  await b.kill();
  const refusal = await eventually(async () => {
    const response = await fetch(`${url}/v1/hosts`);
    await response.body?.cancel();
    return response.status === 503 && response;
  });
  t.equal(refusal.headers.get('retry-after'), '1', 'with no replica left, it says to come back');
});
