/** What a newcomer does first: start the demo, and look around. */
import type { Browser } from 'playwright-core';
import type { Test } from 'tap';
import { DEMO_HOSTS } from '../../../src/demo/hosts.ts';
import { startDemo } from '../../demo/support.ts';
import { eventually } from '../../support/wait.ts';
import {
  button,
  faultsWhenNarrow,
  headingOf,
  hostLink,
  listedHosts,
  region,
  serve,
  visit,
} from '../support.ts';

const HIDDEN_BY_SCROLLING = `[...document.querySelectorAll('main :has(.lanes)')]
  .filter((box) => box.scrollHeight > box.clientHeight + 1).length`;

export async function journeyTests(t: Test, browser: Browser): Promise<void> {
  await t.test(
    'goes from the fleet to a host and through a what-if, wide, narrow and dark',
    async (t) => {
      const { url } = await startDemo(t);
      const { page, errors } = await visit(t, browser, url);
      await headingOf(page, 'Fleet').waitFor();
      t.same(
        (await listedHosts(page)).sort(),
        DEMO_HOSTS.map(({ name }) => name),
      );
      await region(page, 'Expected wakeups')
        .locator('li', { hasText: /^timer \D+[1-9]/ })
        .waitFor();

      await hostLink(page, 'batch-1').click();
      await headingOf(page, 'batch-1').waitFor();
      t.equal(await page.locator('.lane').count(), 48, 'each CPU has a lane');
      t.equal(await page.locator('.tree .group').count(), 9, 'the tree has 6, 2 and 1 groups');
      t.equal(
        await page.evaluate(HIDDEN_BY_SCROLLING),
        0,
        'no lane is hidden in a box that scrolls',
      );
      for (const drawn of ['.lane .past', '.lane .expected', '.lane .range']) {
        await page.locator(drawn).first().waitFor({ state: 'attached' });
      }
      await region(page, 'Top sources').getByText('hrtimer_wakeup').first().waitFor();
      await page.getByText(/over [\d,]+( to [\d,]+)? predictions?$/).waitFor();

      await page.getByLabel('Move irq').selectOption('90');
      await page.getByLabel('to CPU').selectOption('5');
      await button(page, 'Compare').click();
      await region(page, 'What if').getByText('With irq 90 on CPU 5').waitFor();
      t.match(await page.locator('.what-if-result').textContent(), /All CPUs/);

      await page.goBack();
      await headingOf(page, 'Fleet').waitFor();

      await button(page, 'Pause').click();
      t.same(await faultsWhenNarrow(page), [], 'the fleet fits');
      const picture = () => page.evaluate('document.querySelector("canvas").toDataURL()');
      const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
      const light = { picture: await picture(), background: await background() };
      await page.emulateMedia({ colorScheme: 'dark' });
      await eventually(async () => (await picture()) !== light.picture);
      t.not(await background(), light.background);

      await hostLink(page, 'batch-1').click();
      await headingOf(page, 'batch-1').waitFor();
      t.same(await faultsWhenNarrow(page), [], 'a host fits, and opens while the page is paused');
      t.same(errors, []);
    },
  );

  await t.test('links to an API browser that renders under its own policy', async (t) => {
    const { url } = await serve(t);
    const { page, errors } = await visit(t, browser, url);
    await page.getByRole('link', { name: 'API' }).click();
    await page.getByText('Send a batch of events').click();
    await page.getByRole('button', { name: 'Try it out' }).waitFor();
    t.same(errors, []);
  });
}
