import { gunzipSync } from 'node:zlib';
import { headAsJson, rowsAsJson } from '../../src/api/binary/as-json.ts';
import { isBinaryBatch } from '../../src/api/binary/format.ts';
import { partsOf } from '../../src/api/binary/parts.ts';
import { atOnce } from '../../src/model/sliced.ts';
import { isGzip } from '../../src/trace/input/archives/deflate.ts';

/** All that a request's body says, as text. A binary batch gives its JSON, and every string that it holds. */
export function textOfBody(body: Buffer): string {
  const bytes = isGzip(body) ? gunzipSync(body) : body;
  if (!isBinaryBatch(bytes)) return bytes.toString();
  const parts = atOnce(partsOf(bytes));
  const events = atOnce(rowsAsJson(parts));
  return JSON.stringify({ ...headAsJson(parts), events, strings: parts.strings });
}
