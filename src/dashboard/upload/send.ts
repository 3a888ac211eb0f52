/** Sends a trace file to the service, as a host of its own. */
import type { Client } from '../../client/client.ts';
import { isProblem } from '../../client/retry.ts';
import { warningCodeOf } from '../../model/quality/warnings.ts';
import { NameBlanker } from '../../trace/blank/blanker.ts';
import { decodePiece } from '../../trace/blank/decode-piece.ts';
import { TraceError } from '../../trace/errors.ts';
import { PIECE_BYTES, readWholeFile, stemOf } from '../../trace/input/whole-file.ts';
import { gzip, piecesOf } from './streams.ts';

const SHOWN_WARNINGS = 5;
const MAX_STEM_LENGTH = 100;
const NAMES_LEFT_OUT =
  'It has task names, which were left out. To see the programs, check “Read task names” and open it again.';
const SKIPPED_WARNING = 'A part of the file held no trace, and was left out.';

/** What the service made of a file that held a trace. */
export interface UploadResult {
  host: string;
  format: string;
  accepted: number;
  unreadableLines: number;
  /** Only those that the host's view does not show. */
  warnings: string[];
}

/** The prefix keeps a file that is named after a live host from replacing that host's state. */
export function hostNameFor(fileName: string): string {
  const characters = [...stemOf(fileName).replace(/[\p{Cc}\p{Cs}]/gu, '')];
  return `file-${characters.slice(0, MAX_STEM_LENGTH).join('')}`;
}

interface UploadOptions {
  /** Whether the service may have the names of tasks. */
  tasks: boolean;
  /** It is told how many of the file's bytes have been read. */
  onRead: (bytes: number) => void;
}

/** Rejects if the file holds no trace. */
export async function uploadFile(
  client: Client,
  file: File,
  { tasks, onRead }: UploadOptions,
): Promise<UploadResult> {
  const host = hostNameFor(file.name);
  // A new boot id clears the host's timing state, so a file that is sent again replaces itself.
  const bootId = crypto.getRandomValues(new Uint32Array(2)).join('-');
  let accepted = 0;
  let hasTaskNames = false;
  // Trace text shrinks tenfold, which also keeps a piece under a proxy's usual limit of 1 MB.
  const post = async (bytes: Uint8Array<ArrayBuffer>) =>
    client.sendTrace(host, await gzip(bytes), { bootId, tasks });
  const postText = (text: string) => post(new TextEncoder().encode(text));
  const blanker = new NameBlanker();
  const result = await readWholeFile(piecesOf(file, PIECE_BYTES, onRead), {
    async read(piece) {
      const receipt = tasks
        ? await post(piece.bytes)
        : await blanker.send(decodePiece(piece), postText, isRefusal);
      hasTaskNames ||= receipt.hasTaskNames;
      // After a retry whose first attempt had arrived, the counts are in `original`.
      accepted += (receipt.original ?? receipt).accepted;
      return receipt;
    },
    isRefusal,
    skip: (_, afterTrace) => ({ warnings: afterTrace ? [SKIPPED_WARNING] : [] }),
  });
  if (result.kind === 'empty') throw new Error('The file is empty.');
  if (result.kind === 'refused') throw result.reason;

  const { summary, damage } = result;
  const warnings = (await notOnHostView(client, host, summary.warnings)).slice(0, SHOWN_WARNINGS);
  if (damage) warnings.push(`${damage.message} Only its start was read.`);
  if (hasTaskNames && !tasks) warnings.push(NAMES_LEFT_OUT);
  const { format, unreadable } = summary;
  return { host, format, accepted, unreadableLines: unreadable.count, warnings };
}

function isRefusal(error: unknown): error is Error {
  return error instanceof TraceError || isProblem(error, 'unreadable_trace');
}

/** The host's view comes next, with its present warnings at the top, so these need not repeat them. */
async function notOnHostView(client: Client, host: string, warnings: string[]): Promise<string[]> {
  if (!warnings.some(warningCodeOf)) return warnings;
  const answer = await client.host(host).catch(() => null);
  const shown = answer?.quality.warnings ?? [];
  return warnings.filter((warning) => !shown.some(({ code }) => code === warningCodeOf(warning)));
}
