/** Bundles `src/dashboard` into `dist/dashboard`, which the service serves at `/`. */
import { build } from 'esbuild';

await build({
  entryPoints: ['main.ts', 'style.css', 'index.html', 'icon.svg'].map(
    (name) => `src/dashboard/${name}`,
  ),
  outdir: 'dist/dashboard',
  loader: { '.html': 'copy', '.svg': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  logLevel: 'warning',
});
