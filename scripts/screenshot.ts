/** Takes the pictures of the dashboard for the docs. It needs `chromium`, and an optional folder to write to. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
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
  const folder = process.argv[2] ?? packagePath('docs');
  await page.screenshot({ path: join(folder, 'dashboard.png'), fullPage: true });
  // The README has room for the top of the page, down to the programs.
  const programs = (await region(page, 'Programs').boundingBox())!;
  const clip = {
    x: 0,
    y: 0,
    width: page.viewportSize()!.width,
    height: programs.y + programs.height + 12,
  };
  await page.screenshot({ path: join(folder, 'dashboard-top.png'), fullPage: true, clip });
} finally {
  for (const cleanup of cleanups) await cleanup();
}
