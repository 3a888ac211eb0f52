import t from 'tap';
import { startService } from '../support/service.ts';
import { wakecast } from './support.ts';

const serve = (args: string[], env = {}) =>
  wakecast(['serve', '--store=memory', '--port=0', ...args], { env });

t.test('it takes tokens from the environment, logs none, and exits 0 on SIGTERM', async (t) => {
  const env = { WAKECAST_TOKEN: 'first-secret, second-secret', WAKECAST_LOG_LEVEL: 'debug' };
  const service = await startService(t, 'memory', { env });
  const statusWith = async (token: string) =>
    (await fetch(`${service.url}/v1/hosts`, { headers: { authorization: `Bearer ${token}` } }))
      .status;
  t.equal(await statusWith('second-secret'), 200);
  t.equal(await statusWith('wrong-secret'), 401);

  const taken = await serve(['--port', new URL(service.url).port]);
  t.match(taken, { code: 1, stderr: /is in use. Give another --port/ });

  t.equal(await service.kill('SIGTERM'), 0);
  t.match(service.output, '"status":401');
  t.notMatch(service.output, /secret|Warning/);
});

t.test('it refuses to listen beyond loopback with no token', async (t) => {
  for (const env of [{}, { WAKECAST_NO_AUTH: 'false', WAKECAST_TOKEN: '' }]) {
    t.match(await serve(['--bind=0.0.0.0'], env), { code: 1, stderr: /WAKECAST_TOKEN.*--no-auth/ });
  }
});

t.test('a wrong setting is named, and a wrong token is not quoted', async (t) => {
  t.match(await serve([], { WAKECAST_MAX_HOSTS: '80a' }), {
    code: 1,
    stderr: /WAKECAST_MAX_HOSTS.*whole number/,
  });
  const { code, stderr } = await serve(['--token', 'top secret']);
  t.match({ code, stderr }, { code: 1, stderr: /no spaces/ });
  t.notMatch(stderr, 'secret');
});
