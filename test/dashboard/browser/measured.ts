/** The host view shows the host's report, and the fleet view its programs and ranks. */
import type { Browser, Page } from 'playwright-core';
import type { Test } from 'tap';
import type { Client } from '../../../src/client/client.ts';
import { faultsWhenNarrow, headingOf, region, sendPeriodicIrqs, serve, visit } from '../support.ts';

const MS = 1e6;
const START_NS = 5000 * MS;
const ROUNDS = 200;

const IDLE_STATES = [
  { name: 'C1', targetResidencyUs: 2, exitLatencyUs: 2 },
  { name: 'C6', targetResidencyUs: 20_000, exitLatencyUs: 200 },
];

/**
 * For 2 s, `task` wakes CPU 0 with a timer every 10 ms, and runs for 1 ms. Each sleep is in state 1.
 * Any other CPU sleeps throughout.
 */
function sendPolling(client: Client, host: string, task: string | undefined, cpus = 2) {
  const rounds = Array.from({ length: ROUNDS }, (_, i) => {
    const [cpu, id, name] = [0, '1', 'hrtimer_wakeup'];
    const [ts, expires] = [START_NS + i * 10 * MS, START_NS + (i * 10 + 9) * MS];
    return [
      { type: 'timer', cpu, ts, id, kind: 'highres', name, expires, byTask: task },
      { type: 'switch', cpu, ts, toIdle: true },
      { type: 'sleep', cpu, ts, state: 1 },
      { type: 'timerExpire', cpu, ts: expires, id, name },
      { type: 'wake', cpu, ts: expires },
      { type: 'switch', cpu, ts: expires, toIdle: false, task },
    ] as const;
  });
  const others = Array.from({ length: cpus - 1 }, (_, i) => {
    return { type: 'sleep', cpu: i + 1, ts: START_NS, state: 0 } as const;
  });
  const last = { type: 'sleep', cpu: 0, ts: START_NS + ROUNDS * 10 * MS, state: 1 } as const;
  return client.sendEvents(host, { events: [...others, ...rounds.flat(), last] });
}

/** The text of each match, with its spaces made plain. */
async function textsOf(page: Page, card: string, selector: string): Promise<string[]> {
  const texts = await region(page, card).locator(selector).allInnerTexts();
  return texts.map((text) => text.replace(/\s+/g, ' ').trim());
}

export async function measuredTests(t: Test, browser: Browser): Promise<void> {
  const { url, client } = await serve(t);
  await client.configureHost('small', { idleStates: IDLE_STATES });
  await sendPolling(client, 'small', 'poller');
  const { page, errors } = await visit(t, browser, `${url}/#/?host=small`);
  const open = async (host: string) => {
    await page.goto(`${url}/#/?host=${host}`);
    await headingOf(page, host).waitFor();
  };

  await t.test('who wakes the CPUs, what it costs, and what to do first', async (t) => {
    await open('small');
    const { findings } = await client.report('small');
    t.match(findings[0]?.summary, 'poller');
    t.same(
      await textsOf(page, 'What to do first', 'li'),
      findings.map((f) => `${f.summary} ${f.evidence} ${f.advice}`.replaceAll('`', '')),
    );
    t.same(await textsOf(page, 'Programs', 'tbody tr'), ['poller 100 100 0']);
    t.same(await textsOf(page, 'What woke the CPUs', '.ranking li'), [
      'timer hrtimer_wakeup armed by poller 100',
    ]);
    t.same(await textsOf(page, 'Each CPU', '.tiles li'), [
      'CPU 0 100 90% asleep',
      'CPU 1 0 100% asleep',
    ]);
    t.match(await textsOf(page, 'Each CPU', '.terms div'), [
      /^Most woken CPU 0, 100 wakeups a second.*poller$/,
      'Busiest CPU 0, awake for 10% of the time',
      'Quietest CPU 1, woken least: 0 wakeups a second',
    ]);
    t.match(await textsOf(page, 'How long sleeps last', 'tbody tr'), [/10 ms 100% 100%$/]);
    t.match(
      (await textsOf(page, 'Idle states', 'tbody tr')).at(-1),
      /^C6 worth it from 20 ms .* 100% 200 0% 0$/,
    );
    t.same(await textsOf(page, 'Idle states', '.cutters li'), [
      'timer hrtimer_wakeup armed by poller 200 sleeps',
    ]);
    t.match(await textsOf(page, 'Top sources', 'li'), [/hrtimer_wakeup .* caused by poller/]);
  });

  await t.test('each term is explained in view, and no column is lost at 400 px', async (t) => {
    const meanings = page.locator('.terms dt:visible, .causes b:visible');
    const explained = (await meanings.allInnerTexts()).join('\n');
    const terms = 'Ran|Caused|Ticks|Too deep|Too shallow|Confidence|Migrator|pull|ipi|tick';
    for (const term of terms.split('|')) t.match(explained, new RegExp(`^${term}$`, 'm'));
    t.same(await faultsWhenNarrow(page), []);
  });

  await t.test('it says how to get task names and judged idle states', async (t) => {
    await sendPolling(client, 'large', undefined, 8);
    await open('large');
    t.match(await region(page, 'Programs').innerText(), /No program is named[^]*--tasks/);
    const states = await region(page, 'Idle states').innerText();
    t.match(states, /state 1[^]*idleStates/);
    t.notMatch(states, 'Too deep');
  });

  await t.test('a task name stays text, however it is made', async (t) => {
    const markup = '<img src=x onerror=alert(1)>';
    await client.configureHost('odd', { idleStates: IDLE_STATES });
    await sendPolling(client, 'odd', `${markup}\u202e${'W'.repeat(34)}`, 4);
    await open('odd');
    const cards = ['What to do first', 'Programs', 'What woke the CPUs', 'Each CPU', 'Idle states'];
    for (const card of [...cards, 'Top sources']) {
      t.match(await region(page, card).innerText(), `${markup}\\u{202e}WWW`, card);
    }
    t.notMatch(await page.content(), '\u202e');
    t.equal(await page.locator('main img').count(), 0);
    t.same(await faultsWhenNarrow(page), []);
  });

  await t.test('the fleet ranks hosts for each CPU, single CPUs and programs', async (t) => {
    await page.getByRole('link', { name: 'Fleet' }).click();
    await headingOf(page, 'Fleet').waitFor();
    t.match(await textsOf(page, 'Noisiest hosts for each CPU', 'li'), [
      /^small 2 CPUs [45]\d\./,
      /^odd 4 CPUs 2\d\./,
      /^large 8 CPUs 1\d\./,
    ]);
    t.same((await textsOf(page, 'Most woken CPUs', '.place')).slice(0, 3).sort(), [
      'large CPU 0',
      'odd CPU 0',
      'small CPU 0',
    ]);
    const programs = (await textsOf(page, 'Programs', 'tbody th')).sort();
    t.match(programs, [/^<img.*\\u\{202e\}W+ on 1 host$/, 'poller on 1 host']);
    t.same(await faultsWhenNarrow(page), []);
  });

  await t.test('a short report of interrupts alone warns, and shows no sleeps', async (t) => {
    await sendPeriodicIrqs(client, 'brief');
    await open('brief');
    t.match(await page.locator('.limits').innerText(), 'less than a second');
    t.match(await page.locator('.stats').first().innerText(), /Time asleep\s+–/);
    for (const card of ['How long sleeps last', 'Idle states']) {
      t.notOk(await region(page, card).isVisible(), card);
    }
  });

  t.same(errors, []);
}
