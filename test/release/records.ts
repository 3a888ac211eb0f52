/**
 * The files in `records/`, which hold what a build of wakecast offered, stored and answered.
 * `record.ts` writes them, and the tests in this folder hold the present code to them.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';

/** The commits that were released. Each has an `-interface` and a `-stored` record, for good. */
export const RELEASES = ['cdc480b'];

const SHOWN_DIFFERENCES = 10;
/** The answers repeat each other over a longer distance than gzip looks back. */
const WIDE_WINDOW = { params: { [constants.BROTLI_PARAM_LGWIN]: 24 } };

const fileOf = (name: string) => new URL(`records/${name}.json.br`, import.meta.url);

export function readRecord(name: string) {
  return JSON.parse(brotliDecompressSync(readFileSync(fileOf(name))).toString());
}

export function writeRecord(name: string, value: unknown): void {
  writeFileSync(fileOf(name), brotliCompressSync(JSON.stringify(value), WIDE_WINDOW));
}

/** The first few places where `found` lacks a value of `recorded`. It may have more fields. */
export function differences(found, recorded, path = '', list: string[] = []): string[] {
  if (list.length >= SHOWN_DIFFERENCES) return list;
  const isObject = (value) => typeof value === 'object' && value !== null;
  if (!isObject(found) || !isObject(recorded)) {
    if (found !== recorded) list.push(`${path} is ${shown(found)}, and was ${shown(recorded)}`);
  } else if (Array.isArray(recorded) && found.length !== recorded.length) {
    list.push(`${path} has ${found.length} items, and had ${recorded.length}`);
  } else {
    for (const key in recorded) differences(found[key], recorded[key], `${path}.${key}`, list);
  }
  return list;
}

const shown = (value: unknown) => JSON.stringify(value)?.slice(0, 200);
