/**
 * Strips the types from each `.ts` file, and keeps the result. tsx does more, at a cost to every
 * test file: it hooks each `require` too, and names each closure when it is made, even in hot loops.
 */
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { versions } from 'node:process';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);
const { version } = require('esbuild/package.json');

const CACHE = join(import.meta.dirname, '../../.tap/stripped');
const OPTIONS = {
  loader: 'ts',
  target: `node${versions.node}`,
  sourcemap: 'inline',
  sourcesContent: false,
  tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
};

export async function load(url, context, nextLoad) {
  if (!url.startsWith('file:') || !url.endsWith('.ts')) return nextLoad(url, context);
  const { source } = await nextLoad(url, { ...context, format: 'module' });
  return { format: 'module', source: await stripped(fileURLToPath(url), String(source)) };
}

/** The cache has one entry for each path, whose first line says what it was made from. */
async function stripped(path, text) {
  const entry = join(CACHE, hashOf(path));
  const stamp = `${hashOf(JSON.stringify([version, OPTIONS, text]))}\n`;
  const kept = existsSync(entry) ? readFileSync(entry, 'utf8') : '';
  if (kept.startsWith(stamp)) return kept.slice(stamp.length);

  const { code } = await require('esbuild').transform(text, { ...OPTIONS, sourcefile: path });
  // Other test files may be reading the entry, so it appears whole.
  const draft = `${entry}.${randomUUID()}`;
  mkdirSync(CACHE, { recursive: true });
  writeFileSync(draft, stamp + code);
  renameSync(draft, entry);
  return code;
}

function hashOf(text) {
  return createHash('sha1').update(text).digest('hex');
}
