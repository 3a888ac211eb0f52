/** Sends a trace file to the service, as a host of its own. */
import type { ReceiptAnswer } from '../../api/fleet-answers.ts';
import { gzipped } from '../../client/binary-body.ts';
import type { Client } from '../../client/client.ts';
import { isProblem } from '../../client/retry.ts';
import { warningCodeOf } from '../../model/quality/warnings.ts';
import { NameBlanker } from '../../trace/blank/blanker.ts';
import { decodePiece } from '../../trace/blank/decode-piece.ts';
import { SeveralTracesError, TraceError } from '../../trace/errors.ts';
import type { Piece } from '../../trace/input/cutter.ts';
import {
  binaryStemOf,
  readWholeBinaryFile,
  readWholeFile,
  stemOf,
  type ReadSummary,
} from '../../trace/input/whole-file.ts';
import { FileWorker } from './file-worker.ts';
import type { BinaryPiece } from './open-file.ts';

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
export function hostNameFor(fileName: string, isBinary = false): string {
  const stem = isBinary ? binaryStemOf(fileName) : stemOf(fileName);
  const characters = [...stem.replace(/[\p{Cc}\p{Cs}]/gu, '')];
  return `file-${characters.slice(0, MAX_STEM_LENGTH).join('')}`;
}

interface UploadOptions {
  /** Whether the service may have the names of tasks. */
  tasks: boolean;
  /** It is told how much of the work is done, from 0 to 1. */
  onProgress: (share: number) => void;
}

/** One file on its way to its host. */
interface Upload {
  client: Client;
  host: string;
  bootId: string;
  tasks: boolean;
  /** Some piece has reached the host. */
  hasSent: boolean;
  accepted: number;
  hasTaskNames: boolean;
}

/** `damage` is why a text could not be read to its end. */
type Sent = { summary: ReadSummary; damage?: TraceError };

/** The upload failed, for the reason in `cause`, after part of it had reached the host. */
export class PartlySentError extends Error {}

/** Rejects if the file holds no trace. */
export async function uploadFile(
  client: Client,
  file: File,
  { tasks, onProgress }: UploadOptions,
): Promise<UploadResult> {
  const worker = new FileWorker(onProgress);
  try {
    const isBinary = await worker.open(file);
    const host = hostNameFor(file.name, isBinary);
    // A new boot id clears the host's timing state, so a file that is sent again replaces itself.
    const bootId = crypto.getRandomValues(new Uint32Array(2)).join('-');
    const upload = {
      client,
      host,
      bootId,
      tasks,
      hasSent: false,
      accepted: 0,
      hasTaskNames: false,
    };
    const sent = await (isBinary ? sendBinary : sendText)(upload, worker).catch(async (cause) => {
      const misleads = upload.hasSent && (isBinary || cause instanceof SeveralTracesError);
      throw misleads ? new PartlySentError(await takeBack(upload), { cause }) : cause;
    });
    return await resultOf(upload, sent);
  } finally {
    worker.close();
  }
}

async function sendText(upload: Upload, worker: FileWorker): Promise<Sent> {
  const { client, host, bootId, tasks } = upload;
  // Trace text shrinks tenfold, which also keeps a piece under a proxy's usual limit of 1 MB.
  const post = async (bytes: Uint8Array<ArrayBuffer>) =>
    client.sendTrace(host, await gzipped(bytes), { bootId, tasks });
  const postText = (text: string) => post(new TextEncoder().encode(text));
  const blanker = new NameBlanker();
  const result = await readWholeFile(worker.pieces<Piece>(), {
    async read(piece) {
      const receipt = tasks
        ? await post(piece.bytes)
        : await blanker.send(decodePiece(piece), postText, isRefusal);
      count(upload, receipt, receipt.hasTaskNames);
      return receipt;
    },
    isRefusal,
    skip: (_, afterTrace) => ({ warnings: afterTrace ? [SKIPPED_WARNING] : [] }),
  });
  if (result.kind === 'empty') throw new Error('The file is empty.');
  if (result.kind === 'refused') throw result.reason;
  return result;
}

/** The worker decodes the file, so only its events are sent, and its task names only if asked for. */
async function sendBinary(upload: Upload, worker: FileWorker): Promise<Sent> {
  const { client, host, bootId, tasks } = upload;
  const pieces = worker.pieces<BinaryPiece>({ tasks, hz: await tickRateSetFor(client, host) });
  const summary = await readWholeBinaryFile(pieces, async ({ batch, hasTaskNames }) => {
    const receipt = await client.sendEvents(host, { ...batch, bootId });
    count(upload, receipt, hasTaskNames);
    return receipt.warnings;
  });
  return { summary };
}

/** The service reads text with this setting, so a binary trace is read with it too. */
async function tickRateSetFor(client: Client, host: string): Promise<number | null> {
  try {
    return (await client.host(host)).hz;
  } catch (error) {
    if (isProblem(error, 'unknown_host')) return null;
    throw error;
  }
}

function count(upload: Upload, receipt: ReceiptAnswer, hasTaskNames: boolean): void {
  upload.hasSent = true;
  upload.hasTaskNames ||= hasTaskNames;
  // After a retry whose first attempt had arrived, the counts are in `original`.
  upload.accepted += (receipt.original ?? receipt).accepted;
}

/** Removes a host that would look whole, and says what became of it. */
function takeBack({ client, host }: Upload): Promise<string> {
  return client.deleteHost(host).then(
    () => `The host ${host} had only a part of it, and has been removed.`,
    () => `The host ${host} has only a part of it, and could not be removed. Do not rely on it.`,
  );
}

async function resultOf(upload: Upload, { summary, damage }: Sent): Promise<UploadResult> {
  const { client, host, accepted } = upload;
  const warnings = (await notOnHostView(client, host, summary.warnings)).slice(0, SHOWN_WARNINGS);
  if (damage) warnings.push(`${damage.message} Only its start was read.`);
  if (upload.hasTaskNames && !upload.tasks) warnings.push(NAMES_LEFT_OUT);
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
