/**
 * Finds the WebAssembly inside `zstddec` and `xz-decompress`: libzstd and XZ Embedded. The dashboard's
 * build replaces this file with what it returns.
 *
 * The packages' own wrappers do not serve. Both start asynchronously. That of zstd ignores error
 * codes. That of xz stops silently after the first of several streams, and waits for ever if two
 * files are read side by side. So their versions are pinned, and their code is called directly.
 */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const MODULES = { zstd: 'zstddec/stream', xz: 'xz-decompress' };
/** Every WebAssembly module starts with `\0asm`. */
const BASE64_MODULE = /AGFzbQ[A-Za-z0-9+/]+=*/;

export type WasmName = keyof typeof MODULES;

export function wasmBase64(name: WasmName): string {
  const path = createRequire(import.meta.url).resolve(MODULES[name]);
  const found = BASE64_MODULE.exec(readFileSync(path, 'latin1'));
  if (!found) throw new Error(`${path} holds no WebAssembly. Install wakecast again.`);
  return found[0];
}
