/** What a newcomer does first: start the demo, and look around. */
import t from 'tap';
import { DEMO_HOSTS } from '../../src/demo/hosts.ts';
import { startDemo } from '../demo/support.ts';
import { eventually } from '../support/wait.ts';
import {
  button,
  FILE_TIMEOUT_MS,
  headingOf,
  launch,
  listedHosts,
  needsChromium,
  region,
  scrollsSideways,
  visit,
} from './support.ts';

t.setTimeout(FILE_TIMEOUT_MS);

t.test('the demo in a browser', needsChromium, async (t) => {
  const [browser, { url }] = await Promise.all([launch(t), startDemo(t)]);

  await t.test('goes from the fleet to a host and through a what-if', async (t) => {
    const { page, errors } = await visit(t, browser, url);
    await headingOf(page, 'Fleet').waitFor();
    t.same(
      (await listedHosts(page)).sort(),
      DEMO_HOSTS.map(({ name }) => name),
    );
    await region(page, 'Expected wakeups')
      .getByText(/^timer [1-9]/)
      .waitFor();

    await page.getByRole('link', { name: 'batch-1' }).click();
    await headingOf(page, 'batch-1').waitFor();
    t.equal(await page.locator('.lane').count(), 48, 'each CPU has a lane');
    t.equal(await page.locator('.tree .group').count(), 9, 'the tree has 6, 2 and 1 groups');
    for (const drawn of ['.lane .past', '.lane .expected', '.lane .range']) {
      await page.locator(drawn).first().waitFor({ state: 'attached' });
    }
    await region(page, 'Top sources').getByText('hrtimer_wakeup').first().waitFor();
    await page.getByText(/^over [\d,]+( to [\d,]+)? predictions?$/).waitFor();

    await page.getByLabel('Move irq').selectOption('90');
    await page.getByLabel('to CPU').selectOption('5');
    await button(page, 'Compare').click();
    await region(page, 'What if').getByText('With irq 90 on CPU 5').waitFor();
    t.match(await page.locator('.what-if-result').textContent(), /All CPUs/);

    await page.goBack();
    await headingOf(page, 'Fleet').waitFor();
    t.same(errors, []);
  });

  await t.test('fits a narrow window, and follows the colour scheme', async (t) => {
    const { page, errors } = await visit(t, browser, url, {
      viewport: { width: 360, height: 700 },
    });
    await headingOf(page, 'Fleet').waitFor();
    t.notOk(await scrollsSideways(page), 'the fleet fits');

    await button(page, 'Pause').click();
    const picture = () => page.evaluate('document.querySelector("canvas").toDataURL()');
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    const light = { picture: await picture(), background: await background() };
    await page.emulateMedia({ colorScheme: 'dark' });
    await eventually(async () => (await picture()) !== light.picture);
    t.not(await background(), light.background);

    await page.getByRole('link', { name: 'batch-1' }).click();
    await headingOf(page, 'batch-1').waitFor();
    t.notOk(await scrollsSideways(page), 'a host fits, and opens while the page is paused');
    t.same(errors, []);
  });

  await t.test('links to an API browser that renders under its own policy', async (t) => {
    const { page, errors } = await visit(t, browser, url);
    await page.getByRole('link', { name: 'API' }).click();
    await page.getByText('Send a batch of events').click();
    await page.getByRole('button', { name: 'Try it out' }).waitFor();
    t.same(errors, []);
  });
});
