import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import t, { type Test } from 'tap';
import { openStore } from '../../src/store/open.ts';
import { needs } from '../support/needs.ts';
import {
  beginMigration,
  firstOwnerOf,
  freePort,
  hostOfEachMaster,
  needsRedis,
  slotOfHost,
  startCluster,
  startRedis,
} from '../support/redis.ts';
import { tempFolder } from '../support/scratch.ts';
import { startService } from '../support/service.ts';
import { hold } from './support.ts';

const skip = needsRedis.skip || needs('openssl', 'version').skip;
const untrusted = { fault: 'unusable', message: /^(?!.*secret).*not trusted.*NODE_EXTRA_CA_CERTS/ };
const misnamed = /^(?!.*secret).*not trusted.*--redis-tls-server-name/s;

/** Settings for a Redis with a self-signed certificate, and how to run a process that trusts it. */
function certify(t: Test, name: string) {
  const folder = tempFolder(t);
  const [key, cert] = [join(folder, 'key.pem'), join(folder, 'cert.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test';
  const details = ['-addext', `subjectAltName=${name}`, '-keyout', key, '-out', cert];
  execFileSync('openssl', [...request.split(' '), ...details], { stdio: 'ignore' });
  const config = {
    'tls-port': freePort,
    'tls-key-file': key,
    'tls-cert-file': cert,
    'tls-ca-cert-file': cert,
    'tls-auth-clients': 'no',
  };
  // Node reads this variable only as it starts.
  return { config, trusting: ['env', `NODE_EXTRA_CA_CERTS=${cert}`] };
}

await t.test('rediss:// checks the certificate and its name', { skip }, async (t) => {
  const { config, trusting } = certify(t, 'DNS:localhost');
  const redis = await startRedis(t, { password: 'secret', config });
  const urlOf = (host: string) => `rediss://:secret@${host}:${redis.config['tls-port']}`;
  await t.rejects(openStore(urlOf('localhost')), untrusted);
  t.match((await hold(t, urlOf('127.0.0.1'), trusting)).said, misnamed);
  t.match((await hold(t, urlOf('localhost'), trusting)).said, /^open/);
});

await t.test('a TLS Cluster that announces IP addresses', { skip }, async (t) => {
  const byAddress = certify(t, 'IP:127.0.0.1');
  const setup = { password: 'secret', config: { ...byAddress.config, 'tls-cluster': 'yes' } };
  const cluster = await startCluster(t, setup);
  const urlOf = (host: string) =>
    `rediss+cluster://:secret@${host}:${cluster.nodes[0]!.config['tls-port']}`;

  await t.test('is reached from one seed', async (t) => {
    await t.rejects(openStore(urlOf('127.0.0.1')), untrusted);
    t.match((await hold(t, urlOf('127.0.0.1'), byAddress.trusting)).said, /^open/);
    for (const node of cluster.nodes) t.not(await node.call('dbsize'), 0);
    // That process's entry is not one that a service could read.
    await cluster.nodes[firstOwnerOf(slotOfHost('held'))]!.call('flushall');
  });

  await t.test('needs the server name if its certificate has no address', async (t) => {
    const { config, trusting: wrapper } = certify(t, 'DNS:localhost');
    // The nodes keep the links that they have, and new clients get this certificate.
    const files = Object.entries(config).filter(([name]) => name.endsWith('-file'));
    for (const node of cluster.nodes) await node.call('config', 'set', ...files.flat().map(String));
    t.match((await hold(t, urlOf('localhost'), wrapper)).said, misnamed);

    const serve = (name: string) =>
      startService(t, urlOf('127.0.0.1'), { wrapper, flags: ['--redis-tls-server-name', name] });
    await t.rejects(serve('other.example'), { message: misnamed });
    const { url } = await serve('localhost');
    const put = (host: string) => fetch(`${url}/v1/hosts/${host}`, { method: 'PUT', body: '{}' });
    for (const host of hostOfEachMaster()) t.equal((await put(host)).status, 200);
    await put('moved');
    const migration = await beginMigration(cluster, slotOfHost('moved'));
    await migration.moveAll();
    t.equal((await put('moved')).status, 200, 'an ASK leads to the TLS port, under the same name');
    t.has(await (await fetch(`${url}/v1/hosts`)).json(), { total: 4, partial: false });
  });
});

await t.test('a server name that cannot be used is refused', async (t) => {
  for (const location of ['memory', 'redis://127.0.0.1']) {
    await t.rejects(openStore(location, { tlsServerName: 'a' }), { message: /needs a rediss:/ });
  }
  for (const tlsServerName of ['', '127.0.0.1', 'a:6379']) {
    await t.rejects(openStore('rediss://127.0.0.1', { tlsServerName }), { message: /DNS name/ });
  }
});
