/** The page among tokens, proxies, outages and names that look like markup. */
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Browser, Page } from 'playwright-core';
import type { Test } from 'tap';
import type { Teardown } from '../../support/scratch.ts';
import {
  button,
  headingOf,
  hostLink,
  region,
  scrollsSideways,
  sendPeriodicIrqs,
  serve,
  visit,
} from '../support.ts';

const PREFIX = '/tools/wakecast';

/** Serves `target` under `PREFIX` only. While `isDown` is set, it drops every request. */
async function startProxy(t: Teardown, target: string) {
  const proxy = { url: '', isDown: false };
  const server = createServer((incoming, outgoing) => {
    const { url = '', method, headers } = incoming;
    if (proxy.isDown) return void outgoing.destroy();
    if (!url.startsWith(`${PREFIX}/`)) return void outgoing.writeHead(404).end();
    const onward = request(target + url.slice(PREFIX.length), { method, headers }, (answer) => {
      answer.pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers));
    });
    incoming.pipe(onward.on('error', () => outgoing.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  proxy.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${PREFIX}/`;
  return proxy;
}

async function enterToken(page: Page, token: string): Promise<void> {
  await page.getByRole('dialog').getByLabel('Token').fill(token);
  await page.keyboard.press('Enter');
}

export async function robustnessTests(t: Test, browser: Browser): Promise<void> {
  await t.test('says when part of the store cannot be read', async (t) => {
    const { url, client } = await serve(t);
    await sendPeriodicIrqs(client, 'cut-off');
    const [forecast, listing] = [await client.fleetForecast(), await client.hosts()];
    const hosts = listing.hosts.map((row) => ({ ...row, unreachable: true }));
    const { page } = await visit(t, browser, url);
    await page.route('**/v1/fleet/forecast?*', (route) =>
      route.fulfill({ json: { ...forecast, partial: true, unreachableHosts: 1 } }),
    );
    await page.route('**/v1/hosts?*', (route) => route.fulfill({ json: { ...listing, hosts } }));
    await page.getByText('cannot be read, so the totals lack at least 1 host.').waitFor();
    const flag = page.getByRole('row', { name: /cut-off/ }).locator('.flag');
    t.equal(await flag.textContent(), 'unreachable');
  });

  await t.test('names stay text, and do not stretch the page', async (t) => {
    const markup = '<img src=x onerror=alert(1)>"\'</script>&amp;%2F#?';
    const name = markup + 'w'.repeat(150);
    const { url, client } = await serve(t);
    await client.configureHost(name, { labels: { [markup]: name } });
    await sendPeriodicIrqs(client, name, { name });
    const { page, errors } = await visit(t, browser, url);
    await page.getByRole('link', { name: `${markup}:` }).click();
    await button(page, `Remove ${markup}:${name}`).waitFor();
    t.notOk(await scrollsSideways(page));
    t.equal(await page.locator('main img, main script').count(), 0);

    await hostLink(page, name).click();
    await headingOf(page, name).waitFor();
    for (const card of ['Wakeups by CPU', 'Top sources', 'What if']) {
      t.ok((await region(page, card).textContent())?.includes(name), card);
    }
    t.notOk(await scrollsSideways(page));
    t.equal(await page.locator('main img, main script').count(), 0);
    t.same(errors, []);
  });

  await t.test(
    'it asks for a token, refuses a wrong one and remembers the right one',
    async (t) => {
      const { url, client } = await serve(t, { tokens: ['write'], readTokens: ['read'] });
      await sendPeriodicIrqs(client, 'web');
      const { page, errors } = await visit(t, browser, url);
      await button(page, 'Cancel').click();
      await page.getByRole('alert').getByText('needs a valid token').waitFor();
      await button(page, 'Token…').click();
      await enterToken(page, 'wrong');
      await page.getByText('did not accept that token').waitFor();
      await enterToken(page, ' read ');
      await hostLink(page, 'web').click();
      await page.reload();
      await button(page, 'Compare').click();
      await page.getByText('With irq 40 on CPU 0').waitFor();

      const file = {
        name: 'a.csv',
        mimeType: 'text/csv',
        buffer: Buffer.from('cpu,irq,ts\n0,1,5\n'),
      };
      await page.locator('#file').setInputFiles(file);
      await page.getByText('This token may only read').waitFor();
      t.same(
        errors.filter((error) => !/status of 40[13]/.test(error)),
        [],
      );
    },
  );

  await t.test('it works under a prefix, and recovers from an outage', async (t) => {
    const { url, client } = await serve(t);
    const proxy = await startProxy(t, url);
    const { page, errors } = await visit(t, browser, proxy.url);
    await headingOf(page, 'No host has reported yet').waitFor();
    t.match(
      await page.locator('.welcome').innerText(),
      `${proxy.url}v1/hosts/`,
      'it says where to send',
    );
    await sendPeriodicIrqs(client, 'web');
    await hostLink(page, 'web').click();
    await headingOf(page, 'web').waitFor();
    t.same(errors, []);

    proxy.isDown = true;
    const warning = page.getByRole('alert').getByText('is not answering');
    await warning.waitFor();
    t.equal(await page.locator('.lane').count(), 2, 'the last answers stay in view');
    proxy.isDown = false;
    await warning.waitFor({ state: 'hidden' });

    await client.deleteHost('web');
    await page.getByText('no host of this name').waitFor();
  });

  await t.test('a host with no CPUs, or no irq to move, still has a page', async (t) => {
    const { url, client } = await serve(t);
    await client.configureHost('bare', { enabled: false });
    const { page, errors } = await visit(t, browser, url);
    await hostLink(page, 'bare').click();
    await page.getByText('no device interrupt to move').waitFor();
    t.match(await page.locator('.titlebar').innerText(), /disabled\s+Last report: never/);
    t.notMatch(await page.locator('main').innerText(), /NaN|undefined|∞/);
    t.same(errors, []);
  });
}
