/** Bundles `src/dashboard` into `dist/dashboard`, which the service serves at `/`. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { tsImport } from 'tsx/esm/api';

const outdir = 'dist/dashboard';
const { wasmBase64 } = await tsImport('../src/trace/input/archives/wasm-code.ts', import.meta.url);

/** By its path, since few packages export their licence. */
function readFromPackage(name, file) {
  const folders = createRequire(import.meta.url).resolve.paths(name);
  return readFileSync(folders.map((folder) => join(folder, name, file)).find(existsSync), 'utf8');
}

function licenceOf(name) {
  if (name !== 'xz-decompress') return readFromPackage(name, 'LICENSE');
  // It has no such file. Its notices are in the comment with which its code starts.
  const [, notices] = /^\/\*!([^]*?)\*\//.exec(readFromPackage(name, `dist/package/${name}.js`));
  return `MIT License, whose terms are given above.${notices}`;
}

/** A browser cannot look into packages, so it gets what `wasm-code.ts` finds there. */
const embedWasm = {
  name: 'embed-wasm',
  setup({ onLoad }) {
    const code = JSON.stringify({ zstd: wasmBase64('zstd'), xz: wasmBase64('xz') });
    const contents = `const CODE = ${code}; export const wasmBase64 = (name) => CODE[name];`;
    onLoad({ filter: /[\\/]wasm-code\.ts$/ }, () => ({ contents }));
  },
};

/** `packages` are those whose code ends up in the bundle. */
async function bundle(entries, packages, plugins = []) {
  const licences = packages.map((name) => `/*! Includes ${name}.\n\n${licenceOf(name)}\n*/`);
  const { outputFiles } = await build({
    entryPoints: entries.map((name) => `src/dashboard/${name}`),
    outdir,
    loader: { '.html': 'copy', '.svg': 'copy' },
    footer: { js: licences.join('\n') },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    logLevel: 'warning',
    write: false,
    plugins,
  });
  return outputFiles;
}

const bundles = await Promise.all([
  bundle(['main.ts', 'style.css', 'index.html', 'icon.svg'], ['uplot']),
  bundle(['upload/worker.ts'], ['pako', 'pbf', 'zstddec', 'xz-decompress'], [embedWasm]),
]);

// A file that is already right is left alone, as a running service may be sending it.
mkdirSync(outdir, { recursive: true });
for (const { path, contents } of bundles.flat()) {
  if (!existsSync(path) || !readFileSync(path).equals(contents)) writeFileSync(path, contents);
}
