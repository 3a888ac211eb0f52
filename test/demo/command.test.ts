import t from 'tap';
import { Client } from '../../src/client/client.ts';
import { DEMO_HOSTS } from '../../src/demo/hosts.ts';
import { eventually } from '../support/wait.ts';
import { startDemo } from './support.ts';

// As in `.taprc`. A file that is run alone would otherwise get 30 s.
t.setTimeout(300_000);

async function clockMovesOn(client: Client, host: string): Promise<void> {
  const { now } = await client.host(host);
  await eventually(async () => (await client.host(host)).now !== now);
}

t.test('the demo is a live, labelled fleet by the time that it prints its URL', async (t) => {
  const { url, stop } = await startDemo(t);
  const client = new Client({ url });
  const { hosts } = await client.hosts();
  t.same(
    hosts.map(({ host, labels, stale }) => ({ host, labels, stale })),
    DEMO_HOSTS.map(({ name, settings }) => ({ host: name, labels: settings.labels, stale: false })),
  );
  for (const { host } of hosts) t.ok((await client.forecast(host)).expectedWakeups > 0, host);

  await client.configureHost('db-1', { enabled: false });
  await clockMovesOn(client, 'edge-1');
  await clockMovesOn(client, 'edge-1');
  await client.configureHost('db-1', { enabled: true });
  await clockMovesOn(client, 'db-1');
  t.pass('a host that is disabled for a while carries on afterwards');

  t.equal(await stop('SIGTERM'), 0);
});

t.test('the demo runs when the only token given may not write', async (t) => {
  const { url, stop } = await startDemo(t, '--read-token', 'look');
  await t.rejects(new Client({ url }).hosts(), { status: 401 });
  await clockMovesOn(new Client({ url, token: 'look' }), 'web-1');
  t.equal(await stop('SIGINT'), 0);
});
