/** Posts the traces of one host to the service, a piece at a time. */
import { gzipSync } from 'node:zlib';
import { encodeBatch } from '../api/encode-batch.ts';
import type { ReceiptAnswer, TraceReceiptAnswer } from '../api/fleet-answers.ts';
import type { Client } from '../client/client.ts';
import { isProblem, type ClientError } from '../client/retry.ts';
import { BinaryReader } from '../trace/binary-reader.ts';
import { NameBlanker } from '../trace/blank/blanker.ts';
import { BinaryTrace } from '../trace/files/binary-trace.ts';
import { readBinary, readEvents, readText, type Reading } from '../trace/files/read-trace.ts';
import type { Trace } from '../trace/files/traces-in.ts';
import { NODE_DECOMPRESSORS } from '../trace/input/decompressors.ts';
import type { OrderedTrace } from '../trace/order/ordered-trace.ts';
import { Failure } from './failure.ts';
import { clearProgress, Progress } from './progress.ts';
import type { SentFile } from './send-report.ts';
import { WITH_PROGRESS } from './trace-file.ts';

interface UploadFlags {
  bootId?: string;
  /** Without it, no task's name leaves the machine. */
  tasks?: boolean;
}

/** It is told of each receipt, and whether that piece had task names. */
type OnReceipt = (receipt: ReceiptAnswer, hasTaskNames: boolean) => void;

const isRefusal = (error: unknown) => isProblem(error, 'unreadable_trace');

export class Uploader {
  readonly #client: Client;
  readonly #host: string;
  readonly #flags: UploadFlags;
  readonly #blanker = new NameBlanker();
  readonly #binaryReader = new BinaryReader(NODE_DECOMPRESSORS);

  constructor(client: Client, host: string, { bootId, tasks }: UploadFlags) {
    this.#client = client;
    this.#host = host;
    this.#flags = { bootId, tasks };
  }

  async send(trace: Trace): Promise<SentFile> {
    const counts: Record<string, number> = {};
    const totals = { accepted: 0, late: 0, counts, hasTaskNames: false };
    const add: OnReceipt = (receipt, hasTaskNames) => {
      // After a retry whose first attempt had arrived, the counts are in `original`.
      const taken = receipt.original ?? receipt;
      totals.accepted += taken.accepted;
      totals.late += taken.late;
      totals.hasTaskNames ||= hasTaskNames;
      for (const [type, count] of Object.entries(taken.counts)) {
        counts[type] = (counts[type] ?? 0) + count;
      }
    };
    const sending =
      trace instanceof BinaryTrace ? this.#sendBinary(trace, add) : this.#sendText(trace, add);
    return { ...(await sending.finally(clearProgress)), ...totals };
  }

  /** The service reads text. Without `tasks`, the names are taken out of each piece before it leaves. */
  #sendText(trace: OrderedTrace, onReceipt: OnReceipt): Promise<Reading> {
    const post = (text: string): Promise<TraceReceiptAnswer> =>
      this.#client.sendTrace(this.#host, gzipSync(text, { level: 1 }), this.#flags);
    return readText(trace, { ...WITH_PROGRESS, isRefusal }, async (text) => {
      const receipt = await (this.#flags.tasks
        ? post(text).catch(explainNoTasks)
        : this.#blanker.send(text, post, isRefusal));
      onReceipt(receipt, receipt.hasTaskNames);
      return receipt;
    });
  }

  /** A binary file cannot be cut into pieces, so it is read here, and its events are posted. */
  async #sendBinary(trace: BinaryTrace, onReceipt: OnReceipt): Promise<Reading> {
    // It is first read through, so that nothing is sent of one that is damaged further on.
    const progressOf = (name: string, bytes: number) => new Progress(`${name} (checking)`, bytes);
    await readEvents(trace, { progressOf }, () => {});

    const { bootId, tasks } = this.#flags;
    const options = { hz: await this.#hzSetting(), tasks, ...WITH_PROGRESS };
    return readBinary(trace, this.#binaryReader, options, async ({ batch, hasTaskNames }) => {
      const body = encodeBatch({ ...batch, bootId });
      const receipt = await this.#client.sendEvents(this.#host, body).catch(explainUnknownEvents);
      onReceipt(receipt, hasTaskNames);
      return receipt.warnings;
    });
  }

  /** The service would read text by it, so a binary file is read by it too. */
  async #hzSetting(): Promise<number | null> {
    try {
      return (await this.#client.host(this.#host)).hz;
    } catch (error) {
      if (isProblem(error, 'unknown_host')) return null;
      throw error;
    }
  }
}

function explainNoTasks(error: ClientError): never {
  if (!error.problem?.errors?.some(({ pointer }) => pointer === '/tasks')) throw error;
  throw new Failure('The service is too old to read task names. Upgrade it, or leave out --tasks.');
}

function explainUnknownEvents(error: ClientError): never {
  if (!error.problem?.errors?.some(({ pointer }) => pointer.startsWith('/events/'))) throw error;
  throw new Failure(
    `The service is probably too old for this file's events. Upgrade it, or send the trace as text. ${error.message}`,
  );
}
