/** Bundles `src/dashboard` into `dist/dashboard`, which the service serves at `/`. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const outdir = 'dist/dashboard';
const uplotLicence = readFileSync(fileURLToPath(import.meta.resolve('uplot/LICENSE')), 'utf8');

const { outputFiles } = await build({
  entryPoints: ['main.ts', 'style.css', 'index.html', 'icon.svg'].map(
    (name) => `src/dashboard/${name}`,
  ),
  outdir,
  loader: { '.html': 'copy', '.svg': 'copy' },
  footer: { js: `/*! Includes uPlot.\n\n${uplotLicence}\n*/` },
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  logLevel: 'warning',
  write: false,
});

// A file that is already right is left alone, as a running service may be sending it.
mkdirSync(outdir, { recursive: true });
for (const { path, contents } of outputFiles) {
  if (!existsSync(path) || !readFileSync(path).equals(contents)) writeFileSync(path, contents);
}
