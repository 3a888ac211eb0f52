import t from 'tap';
import { button, FILE_TIMEOUT_MS, launch, needsChromium, region, serve, visit } from './support.ts';

t.setTimeout(FILE_TIMEOUT_MS);

t.test(
  'a what-if offers only irqs that can move, and shows its range and warnings',
  needsChromium,
  async (t) => {
    const { url, client } = await serve(t);
    const events = Array.from({ length: 100 }, (_, i) => ({
      cpu: i % 2,
      irq: 41 - (i % 2),
      ts: 5e9 + i * 5e6,
    }));
    await client.sendEvents('web', { events });
    await client.configureHost('web', { unmovableIrqs: [41] });
    const { page, errors } = await visit(t, await launch(t), url);
    await page.getByRole('link', { name: 'web', exact: true }).first().click();
    await button(page, 'Compare').click();
    const card = region(page, 'What if');
    await card.getByText('With irq 40 on CPU 0').waitFor();
    t.same(await page.getByLabel('Move irq').locator('option').allTextContents(), ['40, on CPU 1']);
    t.match(await card.locator('tr', { hasText: 'All CPUs' }).innerText(), /\d+ to \d+/);
    t.match(await card.innerText(), /Warning: The host has reported too few sleeps/);
    t.same(errors, []);
  },
);
