import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import t, { type Test } from 'tap';
import { openStore } from '../../src/store/open.ts';
import { needs } from '../support/needs.ts';
import { freePort, needsRedis, startCluster, startRedis } from '../support/redis.ts';
import { tempFolder } from '../support/scratch.ts';
import { hold } from './support.ts';

const skip = needsRedis.skip || needs('openssl', 'version').skip;
const untrusted = { fault: 'unusable', message: /^(?!.*secret).*not trusted.*NODE_EXTRA_CA_CERTS/ };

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
  t.match((await hold(t, urlOf('127.0.0.1'), trusting)).said, untrusted.message);
  t.match((await hold(t, urlOf('localhost'), trusting)).said, /^open/);
});

await t.test('rediss+cluster:// reaches every master from one seed', { skip }, async (t) => {
  const { config, trusting } = certify(t, 'IP:127.0.0.1');
  const setup = { password: 'secret', config: { ...config, 'tls-cluster': 'yes' } };
  const { nodes } = await startCluster(t, setup);
  const url = `rediss+cluster://:secret@127.0.0.1:${nodes[0]!.config['tls-port']}`;
  await t.rejects(openStore(url), untrusted);
  t.match((await hold(t, url, trusting)).said, /^open/);
  for (const node of nodes) t.not(await node.call('dbsize'), 0);
});
