/** Finding one's way around: by keyboard, during refreshes, and in a large fleet. */
import type { Browser, Locator, Page } from 'playwright-core';
import type { Test } from 'tap';
import { eventually } from '../../support/wait.ts';
import {
  button,
  faultsWhenNarrow,
  headingOf,
  hostLink,
  listedHosts,
  region,
  sendPeriodicIrqs,
  serve,
  visit,
} from '../support.ts';

const hasFocus = async (page: Page, target: Locator) =>
  (await target.and(page.locator(':focus')).count()) === 1;

async function tabTo(page: Page, target: Locator): Promise<void> {
  for (let presses = 0; !(await hasFocus(page, target)); presses++) {
    if (presses > 60) throw new Error(`The Tab key never reaches ${target}.`);
    await page.keyboard.press('Tab');
  }
}

const listBecomes = (page: Page, hosts: string) =>
  eventually(async () => (await listedHosts(page)).join(' ') === hosts);

export async function usingTests(t: Test, browser: Browser): Promise<void> {
  await t.test('hosts are sorted, searched and filtered by label', async (t) => {
    const { url, client } = await serve(t);
    for (const [host, everyMs, zone] of [
      ['a-9', 20, 'east'],
      ['a-10', 5, 'west'],
      ['b', 10, 'east'],
    ] as const) {
      await client.configureHost(host, { labels: { zone } });
      await sendPeriodicIrqs(client, host, { everyMs });
    }
    const { page, errors } = await visit(t, browser, url);
    await listBecomes(page, 'a-10 b a-9');
    await button(page, 'Host').click();
    await listBecomes(page, 'a-9 a-10 b');
    await page.getByRole('searchbox').fill('A-');
    await listBecomes(page, 'a-9 a-10');
    await page.getByRole('searchbox').fill('zone=west');
    await listBecomes(page, 'a-10');
    await page.getByRole('searchbox').fill('');

    const filterBy = async (label: string) => {
      await page.getByLabel('Label', { exact: true }).fill(label);
      await button(page, 'Filter').click();
    };
    await filterBy('east');
    await page.getByText('Write a label as key=value or key:value.').waitFor();
    await filterBy('zone=east');
    await listBecomes(page, 'a-9 b');
    t.match(
      await page.locator('.stat').first().innerText(),
      /4 CPUs/,
      'the totals are filtered too',
    );
    await page.reload();
    await listBecomes(page, 'b a-9');
    await button(page, 'Remove zone=east').click();
    await page.getByRole('link', { name: 'zone:west' }).click();
    await listBecomes(page, 'a-10');
    t.same(errors, []);
  });

  await t.test('the keyboard is enough, and a refresh leaves focus and forms alone', async (t) => {
    const { url, client } = await serve(t);
    await sendPeriodicIrqs(client, 'quiet', { everyMs: 20 });
    await sendPeriodicIrqs(client, 'web');
    const { page, errors } = await visit(t, browser, url);
    await listBecomes(page, 'web quiet');
    const link = hostLink(page, 'web');
    await tabTo(page, link);
    await sendPeriodicIrqs(client, 'noisy', { everyMs: 2 });
    await listBecomes(page, 'noisy web quiet');
    t.ok(await hasFocus(page, link), 'a link keeps the focus when its row moves');

    await page.keyboard.press('Enter');
    await eventually(() => hasFocus(page, headingOf(page, 'web')));
    await tabTo(page, page.getByLabel('to CPU'));
    await page.keyboard.press('ArrowDown');
    await tabTo(page, button(page, 'Compare'));
    await client.sendEvents('web', { events: [{ cpu: 2, irq: 7, ts: 5.23e9 }] });
    await page.locator('.lane').nth(2).waitFor();
    await page.keyboard.press('Enter');
    await page.getByText('With irq 40 on CPU 1').waitFor();
    const row = (name: string) => page.locator('.what-if-result tr', { hasText: name }).innerText();
    t.match(await row('CPU 0'), /−\d/, 'the CPU that gives up the irq wakes less');
    t.same(errors, []);
  });

  await t.test('a paused page asks nothing until it is resumed', async (t) => {
    const { url, client } = await serve(t);
    await sendPeriodicIrqs(client, 'first');
    const { page } = await visit(t, browser, url);
    await page.clock.install();
    await page.reload();
    await listBecomes(page, 'first');
    await button(page, 'Pause').click();
    await sendPeriodicIrqs(client, 'second');
    await page.evaluate(
      'window.asked = 0; window.realFetch = fetch; fetch = (...args) => (asked++, realFetch(...args)); 0',
    );
    await page.clock.runFor(60_000);
    t.equal(await page.evaluate('asked'), 0);
    await button(page, 'Resume').click();
    await listBecomes(page, 'first second');
    await page.close();
  });

  await t.test('1,001 hosts come a page at a time, and so do 256 CPUs', async (t) => {
    const { url, client } = await serve(t);
    for (let i = 1; i <= 1000; i++) {
      await client.sendEvents(`node-${i}`, { events: [{ cpu: 0, irq: 1, ts: 1 }] });
    }
    await sendPeriodicIrqs(client, 'wide', { cpus: 256 });
    const { page, errors } = await visit(t, browser, url);
    await page.getByText('1–25 of 1,001').waitFor();
    await button(page, 'Host').click();
    await button(page, 'Next').click();
    t.equal((await listedHosts(page))[0], 'node-26');

    await page.getByRole('searchbox').fill('wide');
    await hostLink(page, 'wide').click();
    await region(page, 'Wakeups by CPU').waitFor();
    for (const [card, cpu] of [
      [region(page, 'Wakeups by CPU'), 'tbody th'],
      [region(page, 'Each CPU'), '.tiles .muted'],
    ] as const) {
      await card.getByText('1–64 of 256 CPUs').waitFor();
      for (let i = 0; i < 3; i++) await card.getByRole('button', { name: 'Next' }).press('Enter');
      t.match(await card.locator(cpu).last().innerText(), /\b255$/);
    }
    t.equal(await page.locator('.tree .cpu').count(), 256);
    t.same(await faultsWhenNarrow(page), []);
    t.same(errors, []);
  });
}
