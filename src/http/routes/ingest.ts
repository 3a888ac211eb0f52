import type { FastifyRequest } from 'fastify';
import { z } from 'zod';
import { batchSchema } from '../../api/batch-schema.ts';
import { receiptAnswer, traceReceiptAnswer } from '../../api/fleet-answers.ts';
import { REQUEST_LIMITS } from '../../api/limits.ts';
import { batchHeaders, hostParams, noQuery, traceQuery } from '../../api/requests.ts';
import { validate } from '../../api/validate.ts';
import type { Api, RouteContext } from '../routing.ts';

const traceBody = z.string().meta({
  description:
    'Whole lines of trace text or CSV, or all of a trace.dat or a Perfetto trace. Any of them may ' +
    'be in gzip, xz, zstd, zip or tar.',
  examples: ['<idle>-0 [000] d.h1. 5.000010: irq_handler_entry: irq=42 name=eth0\n'],
});

/** Any other is taken too: the type is told from the content. */
const TRACE_TYPES = ['text/plain', 'application/octet-stream'];

function keyOf({ headers }: FastifyRequest): string | undefined {
  if (headers['idempotency-key'] === undefined) return undefined;
  return validate(batchHeaders, headers, 'headers')['idempotency-key'];
}

export function ingestRoutes(api: Api, { fleet, bodies, metrics, warningLog }: RouteContext): void {
  api.post(
    '/v1/hosts/:host/events',
    {
      schema: {
        operationId: 'sendEvents',
        tags: ['Sending'],
        summary: 'Send a batch of events',
        description:
          'A host, CPU or irq is created when it is first named. The batch is JSON, or a binary ' +
          'batch that stands for that JSON, as `docs/binary-batch.md` describes. Which it is, is ' +
          'told from its first bytes.',
        params: hostParams,
        querystring: noQuery,
        response: { 200: receiptAnswer },
      },
      config: { documented: { headers: batchHeaders, body: batchSchema } },
    },
    (request) => {
      const key = keyOf(request);
      return bodies.use(request, REQUEST_LIMITS.batchBytes, async (body) => {
        const receipt = await fleet.ingestEvents(request.params.host, body, key);
        metrics.countBatch(receipt);
        if (receipt.warnings.length > 0) warningLog.note(receipt);
        return receipt;
      });
    },
  );

  api.post(
    '/v1/hosts/:host/trace',
    {
      schema: {
        operationId: 'sendTrace',
        tags: ['Sending'],
        summary: 'Send a trace',
        description:
          'Reads ftrace, trace-cmd, perf, systrace, babeltrace or CSV text, a trace.dat or a ' +
          'Perfetto trace, by itself or as the one trace of an archive. The type is told from the ' +
          'content. Successive posts of whole lines continue one stream, and a binary file is sent ' +
          'whole. The limit on the size holds after decompression.',
        params: hostParams,
        querystring: traceQuery,
        response: { 200: traceReceiptAnswer },
      },
      config: { documented: { headers: batchHeaders, body: traceBody, consumes: TRACE_TYPES } },
    },
    (request) => {
      const key = keyOf(request);
      return bodies.useTrace(request, REQUEST_LIMITS.batchBytes, async (body, warnings) => {
        const { bootId, tasks } = request.query;
        const receipt = await fleet.ingestTrace(request.params.host, body, key, bootId, tasks);
        if (!receipt.duplicate) receipt.warnings.unshift(...warnings);
        metrics.countBatch(receipt, receipt.unreadable.count);
        if (receipt.warnings.length > 0) warningLog.note(receipt);
        return receipt;
      });
    },
  );
}
