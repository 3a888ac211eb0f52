/** The host view draws the forecast, the hierarchy and the quality that the service answers. */
import { readFileSync } from 'node:fs';
import type { Browser, Page } from 'playwright-core';
import type { Test } from 'tap';
import { durationNs } from '../../../src/dashboard/format.ts';
import { describeRange } from '../../../src/dashboard/host/forecast/lane.ts';
import type { DataQuality } from '../../../src/model/answers.ts';
import { MODELS } from '../../../src/model/predictors/registry.ts';
import { packagePath } from '../../../src/package.ts';
import {
  button,
  faultsWhenNarrow,
  headingOf,
  hostLink,
  region,
  scrollsSideways,
  sendPeriodicIrqs,
  serve,
  visit,
} from '../support.ts';

const MS = 1e6;
const START_NS = 5000 * MS;

/** Where the marks are, in ms from now, on lanes that reach `horizonMs` each way. */
async function marksMs(page: Page, selector: string, horizonMs: number): Promise<number[]> {
  const paths = await page.locator(selector).all();
  const strokes = (await Promise.all(paths.map((path) => path.getAttribute('d')))).join('');
  return [...strokes.matchAll(/M([\d.]+)/g)].map(([, x]) =>
    Math.round((Number(x) / 500 - 1) * horizonMs),
  );
}

export async function forecastTests(t: Test, browser: Browser): Promise<void> {
  const { url, client } = await serve(t);

  await t.test('draws the past, the forecast and the accuracy', async (t) => {
    const events = Array.from({ length: 400 }, (_, i) => ({
      cpu: 0,
      irq: 9,
      ts: START_NS + i * 20 * MS,
    }));
    await client.sendEvents('steady', { events, now: START_NS + (399 * 20 + 5) * MS });
    const { page, errors } = await visit(t, browser, `${url}/#/?host=steady`);
    await button(page, '50 ms').click();
    await page.getByText('+50 ms').waitFor();
    t.same(await marksMs(page, '.past.irq', 50), [-45, -25, -5]);
    const { cpus } = await client.forecast('steady', { horizonMs: 50 });
    const expectedMs = cpus[0]?.upcoming.map(({ inNs }) => Math.round(inNs / MS));
    t.equal(expectedMs?.[0], 15);
    t.same(await marksMs(page, '.expected.irq .mark', 50), expectedMs);

    const { accuracy } = await client.host('steady');
    const rates = MODELS.map((model) => {
      const { hitRate } = accuracy[model];
      return model + (hitRate === null ? '–' : `${Math.round(100 * hitRate)}%`);
    });
    t.same(await page.locator('.model').allTextContents(), rates);
    t.same(errors, []);
  });

  await t.test(
    'gives the wakeup of next-event, and asks for the present once the host is live',
    async (t) => {
      await sendPeriodicIrqs(client, 'one', { everyMs: 20 });
      await client.configureHost('one', { nodes: ['0-2'] });
      const { page, errors } = await visit(t, browser, `${url}/#/?host=one`);
      await page.getByText('Now is the time of the last report.').waitFor();
      const [first] = (await client.nextEvents('one')).cpus;
      const rows = await page.locator('.lanes tbody tr').allInnerTexts();
      t.match(rows[0], durationNs(first!.wakeup!.inNs));
      t.match(rows[0], describeRange(first!.wakeup!));
      t.match(rows[2], /No wakeup is expected in 250\sms/);

      const asked = page.waitForRequest(/\/forecast\?.*now=live/);
      await client.sendEvents('one', { events: [], now: START_NS + 470 * MS });
      await asked;
      await page.getByText(/Live: now is .* after the last report/).waitFor();
      t.same(
        (await marksMs(page, '.past.irq', 250)).at(-1),
        -10,
        'the past ends at the last report',
      );
      t.same(errors, []);
    },
  );

  await t.test('shows every model that the service names', async (t) => {
    await sendPeriodicIrqs(client, 'models');
    const accuracy = {
      adaptive: { samples: 120.5, hitRate: 0.9 },
      cold: { samples: 0, hitRate: null },
      'a-model-with-a-very-long-name': { samples: 3, hitRate: 1 },
    };
    const json = { ...(await client.host('models')), accuracy };
    const { page, errors } = await visit(t, browser, url, {
      viewport: { width: 400, height: 700 },
    });
    await page.route('**/v1/hosts/models', (route) => route.fulfill({ json }));
    await hostLink(page, 'models').click();
    await page.getByText('over 3 to 121 predictions').waitFor();
    t.same(await page.locator('.model').allTextContents(), [
      'adaptive90%',
      'cold–',
      'a-model-with-a-very-long-name100%',
    ]);
    t.equal(await page.locator('.model').nth(1).getAttribute('title'), 'cold: none scored yet');
    t.notOk(await scrollsSideways(page));
    t.same(errors, []);
  });

  await t.test('says how good the data is, and drops a warning that has ended', async (t) => {
    await sendPeriodicIrqs(client, 'patchy');
    const markup = `<img src=x onerror=alert(1)>${'x'.repeat(80)}`;
    const quality: DataQuality = {
      observedShare: 0.257,
      gaps: 3,
      lost: 1200,
      late: 1,
      sleepsFrom: 'switch',
      lacks: [{ kind: 'wheelTimers', tracepoints: 'timer:timer_start', cost: markup }],
      warnings: [
        { code: 'gaps', message: 'Not watched.' },
        { code: 'shared_name', message: `Rename \`${markup}\`.` },
      ],
    };
    const host = await client.host('patchy');
    let json = { ...host, quality, timerModel: 'local', timerModelFrom: 'inferred' };
    const listing = await client.hosts();
    const row = listing.hosts.find(({ host }) => host === 'patchy');
    const hosts = [
      { ...row, host: 'fine', observedShare: 0.99, warnings: [] },
      { ...row, observedShare: 0.257, warnings: ['gaps', 'shared_name'] },
    ];
    const viewport = { width: 400, height: 700 };
    const { page, errors } = await visit(t, browser, url, { viewport });
    await page.route('**/v1/hosts?*', (route) => route.fulfill({ json: { ...listing, hosts } }));
    await page.route('**/v1/hosts/patchy', (route) => route.fulfill({ json }));
    await page.reload();
    await hostLink(page, 'fine').waitFor();
    t.same(await page.locator('.hosts .warn').allTextContents(), [
      'shared name',
      'watched 25% of the time',
    ]);

    await hostLink(page, 'patchy').click();
    const [warnings, data] = [region(page, 'Warnings'), region(page, 'Data')];
    await data.getByText('Lacks 1 kind of event').click();
    t.match(await warnings.innerText(), `Rename ${markup}.`);
    t.same(await data.locator('.facts li').allTextContents(), [
      'Watched for 25% of the time',
      '3 gaps, at least 1,200 lost events, 1 late event since boot',
      'Sleeps are derived from sched_switch',
      'Timer model local: each CPU runs its own timers, as before Linux 6.9 (inferred)',
    ]);
    t.match(await data.innerText(), `No wheel timers\n${markup}\nNeeds timer:timer_start`);
    t.notOk(await scrollsSideways(page));

    const well = { observedShare: 1, sleepsFrom: 'sleep' as const, lacks: [], warnings: [] };
    json = { ...json, quality: { ...quality, ...well } };
    await warnings.waitFor({ state: 'hidden' });
    t.equal(await data.locator('.stands-out, .lacks:visible').count(), 0);
    t.same(errors, []);
  });

  await t.test('shows a busy CPU as busy, and as the busiest', async (t) => {
    const trace = readFileSync(packagePath('test/fixtures/faults/nohz-full-busy.txt'));
    await client.sendTrace('tuned', trace);
    const { page, errors } = await visit(t, browser, `${url}/#/?host=tuned`);
    await page.getByText('CPU 1 is busy').waitFor();
    await page.getByLabel('Busiest first').check();
    const first = page.locator('.lanes tbody tr').first();
    t.match(await first.innerText(), /^1\s+busy 100%\s+Busy: it does not sleep/);
    t.equal(await first.locator('.busy-band').count(), 1);
    t.equal(await page.locator('.busy-band').count(), 1);
    t.match(await page.locator('.tiles .busy').allInnerTexts(), [/^CPU 1\s[^]*busy 100%$/]);
    t.same(await page.locator('.tree .busy').allTextContents(), ['1']);
    t.same(errors, []);
  });

  await t.test('marks the wakeup duty and the migrators as they change', async (t) => {
    await client.configureHost('tree', { nodes: ['0-7', '8-15'] });
    await client.sendEvents('tree', {
      events: [
        { type: 'active', cpu: 3, ts: START_NS },
        { type: 'idle', cpu: 12, ts: START_NS, nextGlobal: START_NS + 40 * MS },
        { type: 'idle', cpu: 3, ts: START_NS, nextGlobal: null },
      ],
    });
    const { page, errors } = await visit(t, browser, `${url}/#/?host=tree`);
    await headingOf(page, 'tree').waitFor();
    const card = region(page, 'Timer hierarchy');
    t.match(
      await card.innerText(),
      /Every CPU is idle. CPU 3 holds the wakeup duty, due in 40\sms/,
    );
    t.same(await page.locator('.tree .duty').allTextContents(), ['3']);

    const events = [9, 2].map((cpu) => ({ type: 'active' as const, cpu, ts: START_NS + MS }));
    await client.sendEvents('tree', { events });
    await card.getByText('CPU 9 is the top group’s migrator').waitFor();
    t.same(await page.locator('.tree .migrator').allTextContents(), ['2', '9']);
    t.same(errors, []);
  });

  await t.test('a what-if offers what can move, and shows its range or its refusal', async (t) => {
    const events = Array.from({ length: 100 }, (_, i) => ({
      cpu: i % 2,
      irq: 41 - (i % 2),
      ts: START_NS + i * 5 * MS,
    }));
    await client.sendEvents('web', {
      events: [{ type: 'offline', cpu: 2, ts: START_NS }, ...events],
    });
    await client.configureHost('web', { unmovableIrqs: [41] });
    const { page } = await visit(t, browser, `${url}/#/?host=web`);
    await button(page, 'Compare').click();
    const card = region(page, 'What if');
    await card.getByText('With irq 40 on CPU 0').waitFor();
    t.same(await page.getByLabel('Move irq').locator('option').allTextContents(), ['40, on CPU 1']);
    t.match(await card.locator('tr', { hasText: 'All CPUs' }).innerText(), /\d+ to \d+/);
    t.match(await card.innerText(), /Warning: The host has reported too few sleeps/);
    t.same(await faultsWhenNarrow(page), []);

    await page.getByLabel('to CPU').selectOption('2');
    await button(page, 'Compare').click();
    await card.getByText('CPU 2 would be offline').waitFor();
  });
}
