/** Takes the picture of the dashboard for the docs. It needs `chromium`, and an optional path to write to. */
import { setTimeout as sleep } from 'node:timers/promises';
import { packagePath } from '../src/package.ts';
import { button, launch, region, visit } from '../test/dashboard/support.ts';
import { startDemo } from '../test/demo/support.ts';

/** By then the demo's hosts have learned their rates. */
const LEARNING_MS = 12_000;

const cleanups: (() => unknown)[] = [];
const scope = { teardown: (cleanup: () => unknown) => void cleanups.unshift(cleanup) };
try {
  const browser = await launch(scope);
  const { url } = await startDemo(scope);
  const { page } = await visit(scope, browser, `${url}#/?host=web-1`, { deviceScaleFactor: 1.25 });
  await sleep(LEARNING_MS);
  await button(page, 'Compare').click();
  await region(page, 'What if').getByText('With irq').waitFor();
  await page.mouse.move(0, 0);
  const path = process.argv[2] ?? packagePath('docs/dashboard.png');
  await page.screenshot({ path, fullPage: true });
} finally {
  for (const cleanup of cleanups) await cleanup();
}
