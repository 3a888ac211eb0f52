/** Starts a decoder that is written in WebAssembly. Each is compiled when it is first needed. */
import { wasmBase64, type WasmName } from './wasm-code.ts';

// TypeScript has these types only among those of the DOM.
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
};

export interface WasmExports {
  /** Its `buffer` is replaced whenever it grows, so no view of it may be kept across a call. */
  memory: { buffer: ArrayBuffer };
}

/** It is told how much memory a decoder has taken so far, and may throw. */
export type OnMemory = (bytes: number) => void;

const IMPORTS = { env: { emscripten_notify_memory_growth() {} } };
const compiled: Partial<Record<WasmName, object>> = {};

/** Each instance has a memory of its own, which is collected with it, so nothing need be freed. */
export function instantiate<Exports extends WasmExports>(name: WasmName): Exports {
  compiled[name] ??= new WebAssembly.Module(
    Uint8Array.from(atob(wasmBase64(name)), (char) => char.charCodeAt(0)),
  );
  return new WebAssembly.Instance(compiled[name], IMPORTS).exports as Exports;
}
