/** Takes the picture of the dashboard for the docs. It needs `chromium`, and an optional path to write to. */
import { readFileSync } from 'node:fs';
import { uploadFile } from '../src/dashboard/upload/send.ts';
import { packagePath } from '../src/package.ts';
import { button, launch, region, serve, visit } from '../test/dashboard/support.ts';

const RECORDING = packagePath('recordings/programs/qemu-6.12-load.txt.gz');

const cleanups: (() => unknown)[] = [];
const scope = { teardown: (cleanup: () => unknown) => void cleanups.unshift(cleanup) };
try {
  const browser = await launch(scope);
  const { url, client } = await serve(scope);
  const file = new File([readFileSync(RECORDING)], 'web-1.txt.gz');
  const { host } = await uploadFile(client, file, { tasks: true, onRead() {} });
  const { page } = await visit(scope, browser, `${url}/#/?host=${host}`);
  await page.getByLabel('Read task names').check();
  await button(page, 'Compare').click();
  await region(page, 'What if').getByText('With irq').waitFor();
  await page.mouse.move(0, 0);
  await page.evaluate('scrollTo(0, 0)');
  const path = process.argv[2] ?? packagePath('docs/dashboard.png');
  await page.screenshot({ path, fullPage: true });
} finally {
  for (const cleanup of cleanups) await cleanup();
}
