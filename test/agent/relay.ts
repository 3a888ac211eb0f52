import { gunzipSync } from 'node:zlib';
import { buffer } from 'node:stream/consumers';
import { readBatch } from '../../src/api/read-batch.ts';
import { eventsOf } from '../../src/model/columns.ts';
import type { Batch } from '../../src/model/events.ts';
import type { Teardown } from '../support/scratch.ts';
import { serve } from './serve.ts';

const PASSED_HEADERS = ['content-type', 'content-encoding', 'idempotency-key'];

/** Stands before the service at `serviceUrl`, and keeps each batch that is posted. It drops the answers' headers. */
export async function relay(t: Teardown, serviceUrl: string) {
  const batches: Batch[] = [];
  const url = await serve(t, async (request, response) => {
    const { method, headers } = request;
    const body = await buffer(request);
    if (method === 'POST') {
      const batch = readBatch(headers['content-encoding'] ? gunzipSync(body) : body);
      const { bootId, now, hz } = batch;
      batches.push({ bootId, now, hz, events: eventsOf(batch) });
    }
    const passed = PASSED_HEADERS.filter((name) => name in headers);
    const answer = await fetch(`${serviceUrl}${request.url}`, {
      ...{ method, body: new Uint8Array(body) },
      headers: passed.map((name): [string, string] => [name, String(headers[name])]),
    });
    response.writeHead(answer.status).end(await answer.text());
  });
  return { url, batches, json: () => JSON.stringify(batches) };
}
