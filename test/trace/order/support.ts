import type { OrderLimits } from '../../../src/trace/order/limits.ts';
import type { TraceSource } from '../../../src/trace/order/source.ts';
import { orderedTraces } from '../../../src/trace/order/traces.ts';

/** Small enough that a few dozen lines make several runs and reach the temporary file. */
export const TINY = { chunkBytes: 1024, scratchMemoryBytes: 700 };

/** A line of ftrace, at `ms` after 100 s. */
export const record = (cpu: number, ms: number, name = 'eth0') =>
  `          <idle>-0 [${String(cpu).padStart(3, '0')}] d.h1. ${(100 + ms / 1000).toFixed(6)}: ` +
  `irq_handler_entry: irq=30 name=${name}\n`;

/** It comes in pieces of three lines. */
export function sourceOf(text: string, name = 'file', isPipe = false): TraceSource {
  return {
    name,
    isPipe,
    async *read() {
      yield* text.match(/(?:[^\n]*\n|[^\n]+$){1,3}/g) ?? [];
    },
  };
}

export async function order(inputs: (string | TraceSource)[], limits: Partial<OrderLimits> = TINY) {
  const sources = inputs.map((input, i) =>
    typeof input === 'string' ? sourceOf(input, `file${i}`) : input,
  );
  const results = [];
  for await (const trace of orderedTraces(sources, limits)) {
    const pieces = [];
    for await (const piece of trace.pieces()) pieces.push(piece);
    const { names, isReordered, warnings } = trace;
    const text = pieces.map((piece) => piece.text).join('');
    results.push({ names, isReordered, warnings, pieces, text });
  }
  return results;
}
