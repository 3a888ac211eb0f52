/** Sends a trace file to the service, as a host of its own. */
import type { TraceReceiptAnswer } from '../../api/fleet-answers.ts';
import type { Client } from '../../client/client.ts';
import { ClientError } from '../../client/retry.ts';
import { CutShort, piecesOf } from './pieces.ts';

/** Even the shortest CSV rows then stay within the limit on events in a batch. */
const PIECE_BYTES = 2 * 2 ** 20;
/** A systrace page begins with megabytes of script. More than this with no trace is no trace. */
const MAX_LEADING_PIECES = 16;
const MAX_WARNINGS = 5;
const MAX_NAME_LENGTH = 100;

export interface Sent {
  /** Empty until a piece has been read as a trace. */
  format: string;
  accepted: number;
  unreadableLines: number;
  warnings: string[];
}

/** The prefix keeps a file that is named after a live host from replacing that host's state. */
export function hostNameFor(fileName: string): string {
  const stem = fileName.replace(/(\.(txt|csv|html|log|trace))?(\.gz)?$/i, '');
  return `file-${[...stem.replace(/[\p{Cc}\p{Cs}]/gu, '')].slice(0, MAX_NAME_LENGTH).join('')}`;
}

/** A piece with no trace in it is passed over, unless all are such. */
export async function sendFile(client: Client, file: File, onRead: (bytes: number) => void) {
  const host = hostNameFor(file.name);
  // As a new boot, a file that is sent again replaces itself and none of its events is late.
  const bootId = crypto.getRandomValues(new Uint32Array(2)).join('-');
  const sent: Sent = { format: '', accepted: 0, unreadableLines: 0, warnings: [] };
  let refusal: Error | undefined;
  let pieces = 0;
  try {
    for await (const piece of piecesOf(file, PIECE_BYTES, onRead)) {
      try {
        addReceipt(sent, await client.sendTrace(host, await gzip(piece), { bootId }));
      } catch (error) {
        if (!(error instanceof ClientError) || error.problem?.code !== 'unreadable_trace')
          throw error;
        refusal ??= error;
        if (sent.format) addWarning(sent, 'A part of the file held no trace, and was left out.');
      }
      if (++pieces >= MAX_LEADING_PIECES && !sent.format) break;
    }
  } catch (error) {
    if (!(error instanceof CutShort) || !sent.format) throw error;
    sent.warnings.push(`${error.message} Only its start was read.`);
  }
  if (!sent.format) throw refusal ?? new Error('The file is empty.');
  return { host, ...sent };
}

/** Trace text shrinks tenfold, which also keeps a piece under a proxy's usual limit of 1 MB. */
async function gzip(bytes: Uint8Array<ArrayBuffer>): Promise<Uint8Array<ArrayBuffer>> {
  const packed = new Blob([bytes]).stream().pipeThrough(new CompressionStream('gzip'));
  return new Uint8Array(await new Response(packed).arrayBuffer());
}

function addReceipt(sent: Sent, receipt: TraceReceiptAnswer): void {
  sent.format = receipt.format;
  // A duplicate means that the answer to the first delivery was lost.
  sent.accepted += (receipt.original ?? receipt).accepted;
  sent.unreadableLines += receipt.unreadable.count;
  for (const warning of receipt.warnings) addWarning(sent, warning);
}

/** Each piece words its warnings with its own counts, so they are told apart without those. */
function addWarning({ warnings }: Sent, warning: string): void {
  const kindOf = (text: string) => text.replace(/\d[\d,.]*/g, '');
  const isNew = !warnings.some((known) => kindOf(known) === kindOf(warning));
  if (isNew && warnings.length < MAX_WARNINGS) warnings.push(warning);
}
