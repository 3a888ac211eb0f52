import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { LOAD_LIMITS, REQUEST_LIMITS } from '../src/api/limits.ts';
import { PROBLEMS } from '../src/api/problems.ts';
import { agentCommand } from '../src/cli/agent.ts';
import { reportCommand } from '../src/cli/report.ts';
import { scoreCommand } from '../src/cli/score.ts';
import { sendCommand } from '../src/cli/send.ts';
import { serveCommand } from '../src/cli/serve.ts';
import * as exported from '../src/index.ts';
import { HOST_LIMITS } from '../src/model/limits.ts';
import { packagePath } from '../src/package.ts';
import { startApp } from './support/app.ts';

const read = (path: string) => readFileSync(packagePath(path), 'utf8').replace(/ +/g, ' ');
const missingFrom = (path: string, wanted: string[]) =>
  wanted.filter((text) => !read(path).includes(text));

t.test('the docs list every error code, export, flag and metric', async (t) => {
  const codes = Object.entries(PROBLEMS).map(([code, { status }]) => `| ${status} | \`${code}\``);
  t.same(missingFrom('docs/api.md', codes), []);
  t.same(
    missingFrom(
      'docs/api.md',
      Object.keys(exported).map((name) => `\`${name}\``),
    ),
    [],
  );

  const flagsOf = (...commands) =>
    commands.flatMap(({ options }) => options.map(({ long }) => `\`${long}`));
  t.same(
    missingFrom('docs/cli.md', flagsOf(reportCommand, serveCommand, sendCommand, scoreCommand)),
    [],
  );
  t.same(missingFrom('docs/agent.md', flagsOf(agentCommand)), []);

  const { get } = await startApp(t);
  const metrics = (await get('/metrics')) + (await get('/metrics/hosts?tasks=true'));
  t.same(missingFrom('docs/metrics.md', metrics.match(/(?<=# TYPE )\w+/g)), []);
});

t.test('the docs give the value of every limit', async (t) => {
  const shown = ([name, value]: [string, number]) => {
    if (name.endsWith('Seconds')) return `| ${value} s |`;
    if (!name.endsWith('Bytes')) return `| ${value.toLocaleString('en-US')} |`;
    return value < 2 ** 20 ? `| ${value / 1024} KiB |` : `| ${value / 2 ** 20} MiB |`;
  };
  const limits = [REQUEST_LIMITS, LOAD_LIMITS, HOST_LIMITS].flatMap(Object.entries);
  // These two bound an answer, and refuse nothing.
  const refusing = limits.filter(([name]) => name !== 'errors' && name !== 'forecastSteps');
  t.same(missingFrom('docs/limits.md', refusing.map(shown)), []);
});

t.test('the architecture page names files that exist', async (t) => {
  const paths = read('docs/architecture.md').match(/(?<=`)[a-z]+\/[\w/.-]*(?=`)/g);
  const isMissing = (path: string) =>
    !existsSync(packagePath(path)) && !existsSync(packagePath(`src/${path}`));
  t.same(paths.filter(isMissing), []);
});

t.test('every link leads to a file and a heading', async (t) => {
  const pagesIn = (folder: string) =>
    readdirSync(packagePath(folder), { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.md'))
      .map((name) => join(folder, name));
  const headingsOf = (path: string) =>
    read(path)
      .match(/(?<=^#+ ).*/gm)
      ?.map((title) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
  for (const page of ['README.md', 'CONTRIBUTING.md', ...pagesIn('docs'), ...pagesIn('src')]) {
    const broken = [...read(page).matchAll(/\]\((?!http)([^)#]*)(?:#([^)]*))?\)/g)].filter(
      ([, file, heading]) => {
        const path = file ? join(dirname(page), file) : page;
        return !existsSync(packagePath(path)) || (heading && !headingsOf(path)?.includes(heading));
      },
    );
    t.same(
      broken.map(([link]) => link),
      [],
      page,
    );
  }
});
