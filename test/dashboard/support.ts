/** Chromium, and a service for it to look at. */
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium, type Browser, type Page } from 'playwright-core';
import { Client } from '../../src/client/client.ts';
import { buildApp, type AppOptions } from '../../src/http/app.ts';
import { packagePath } from '../../src/package.ts';
import { needs } from '../support/needs.ts';
import type { Teardown } from '../support/scratch.ts';

/** Long enough for a loaded machine. It only ends a test that has already failed. */
const WAIT_TIMEOUT_MS = 60_000;
/** As in `.taprc`. A file that is run alone would otherwise get 30 s. */
export const FILE_TIMEOUT_MS = 300_000;

/** Playwright itself turns off Chromium's background networking, updates and sync. */
const FLAGS = ['--disable-gpu', '--disable-quic'];

export const needsChromium = needs('chromium', '--version');

/** Also builds the dashboard, so that a test that is run alone sees the present source. */
export async function launch(t: Teardown): Promise<Browser> {
  execFileSync(process.execPath, ['scripts/build-dashboard.js'], { cwd: packagePath('') });
  const folders = (process.env.PATH ?? '').split(delimiter);
  const executablePath = folders.map((folder) => join(folder, 'chromium')).find(existsSync);
  const browser = await chromium.launch({ executablePath, args: FLAGS });
  t.teardown(() => browser.close());
  return browser;
}

/** A new tab costs more CPU time than most tests, so they take turns with one. */
const spareTabs = new WeakMap<Browser, Page>();

async function borrowTab(t: Teardown, browser: Browser): Promise<Page> {
  const page = spareTabs.get(browser) ?? (await browser.newPage({ locale: 'en-US' }));
  spareTabs.delete(browser);
  t.teardown(async () => {
    if (page.isClosed()) return;
    for (const event of ['pageerror', 'console', 'request']) page.removeAllListeners(event);
    await page.unrouteAll({ behavior: 'ignoreErrors' });
    await page.goto('about:blank');
    spareTabs.set(browser, page);
  });
  return page;
}

/**
 * `errors` gathers all that a user would find in the console, and any request to elsewhere. A test
 * that changes the tab for good, as by stopping its clock, must close it.
 */
export async function visit(
  t: Teardown,
  browser: Browser,
  url: string,
  { viewport = { width: 1280, height: 720 } } = {},
) {
  const page = await borrowTab(t, browser);
  await page.setViewportSize(viewport);
  await page.emulateMedia({ colorScheme: 'light' });
  page.setDefaultTimeout(WAIT_TIMEOUT_MS);
  const errors: string[] = [];
  page.on('pageerror', (error) => errors.push(String(error.stack)));
  page.on('console', (message) => {
    if (message.type() === 'error') errors.push(message.text());
  });
  page.on('request', (request) => {
    const isLocal =
      request.url().startsWith(new URL(url).origin) || request.url().startsWith('data:');
    if (!isLocal) errors.push(`Loaded ${request.url()}`);
  });
  await page.goto(url);
  return { page, errors };
}

export async function serve(t: Teardown, options: AppOptions = {}) {
  // A host must not fall silent just because the machine is slow.
  const app = await buildApp({ staleAfterSeconds: 3600, ...options });
  t.teardown(() => app.close());
  const url = await app.listen({ host: '127.0.0.1', port: 0 });
  return { url, client: new Client({ url, token: options.tokens?.[0] }) };
}

/** Gives each of `cpus` CPUs an irq of its own, which has come every `everyMs` for a while. */
export function sendPeriodicIrqs(
  client: Client,
  host: string,
  { cpus = 2, everyMs = 10, name = 'eth0' } = {},
) {
  const events = Array.from({ length: cpus * 24 }, (_, i) => {
    const cpu = i % cpus;
    return { cpu, irq: 40 + cpu, name, ts: 5e9 + Math.floor(i / cpus) * everyMs * 1e6 };
  });
  return client.sendEvents(host, { events });
}

export const region = (page: Page, name: string) => page.getByRole('region', { name, exact: true });

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });

export const headingOf = (page: Page, name: string) =>
  page.getByRole('heading', { name, exact: true });

export const listedHosts = (page: Page) => page.locator('.hosts tbody th a').allTextContents();

export const hostLink = (page: Page, name: string) =>
  region(page, 'Hosts').getByRole('link', { name, exact: true });

/**
 * What goes wrong in a window of 400 px: the page or a box in it scrolls sideways, or a cell of a
 * table is hidden or cut off. The window then returns to its size.
 */
export async function faultsWhenNarrow(page: Page): Promise<string[]> {
  const size = page.viewportSize()!;
  const cells = () => page.locator('tbody tr > :visible').filter({ hasText: /./ }).count();
  const wide = await cells();
  await page.setViewportSize({ width: 400, height: 800 });
  // The plot takes its new size a frame later.
  await page.evaluate('new Promise((done) => requestAnimationFrame(() => setTimeout(done)))');
  const faults = await page.evaluate<string[]>(`
    [...document.querySelectorAll('html, .card, .scroller, tbody td.number')]
      .filter((box) => box.scrollWidth > box.clientWidth + 1)
      .map((box) => 'Too wide: ' + box.innerText.slice(0, 40))`);
  const narrow = await cells();
  await page.setViewportSize(size);
  return narrow < wide ? [...faults, `${wide - narrow} cells are hidden`] : faults;
}

export function scrollsSideways(page: Page): Promise<boolean> {
  return page.evaluate('document.documentElement.scrollWidth > innerWidth');
}
