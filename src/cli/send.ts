/** `wakecast send`: uploads traces to the service, and prints each CPU's next wakeup. */
import { hostname } from 'node:os';
import { basename } from 'node:path';
import { Option, type Command } from 'commander';
import { Client } from '../client/client.ts';
import type { ClientError } from '../client/retry.ts';
import { DEFAULT_HORIZON_MS, HOST_LIMITS } from '../model/limits.ts';
import { MODELS, type ModelName } from '../model/predictors/registry.ts';
import type { TimerModel } from '../model/settings.ts';
import { BinaryTrace } from '../trace/files/binary-trace.ts';
import { binaryStemOf, stemOf } from '../trace/input/whole-file.ts';
import { findFiles, type TraceFile } from './find-files.ts';
import { sendFlagWarnings } from './flag-warnings.ts';
import {
  hzOption,
  labelOption,
  nodesOption,
  Subcommand,
  timerModelOption,
  tokenOption,
  TRACE_FILES,
  urlOption,
  wholeNumber,
} from './flags.ts';
import { clearProgress } from './progress.ts';
import { describeQuality, type HostQuality } from './quality-report.ts';
import { describeWarnings } from './reading-report.ts';
import {
  describeNextEvents,
  describeSent,
  describeTasks,
  NAMES_LEFT_OUT,
  type SentFile,
} from './send-report.ts';
import { printable, printableJson } from './text.ts';
import { openTraces } from './trace-file.ts';
import { Uploader } from './uploader.ts';

/** Enough to wait for a service that is just starting, and few enough to report a wrong URL soon. */
const RETRIES_BEFORE_CONTACT = 4;

interface SendFlags {
  url: string;
  host?: string;
  token?: string;
  bootId?: string;
  nodes?: string[];
  hz?: number;
  timerModel?: TimerModel;
  label?: Record<string, string>;
  model: ModelName;
  horizonMs?: number;
  retries: number;
  tasks?: boolean;
  json?: boolean;
}

export const sendCommand = new Subcommand('send')
  .description("upload traces of any size, and print each CPU's next wakeup")
  .argument('<file...>', TRACE_FILES)
  .addOption(urlOption())
  .option('--host <name>', "the host's name (default: the first file's name)")
  .addOption(tokenOption())
  .option('--boot-id <id>', "a new one clears the host's timing state first")
  .addOption(nodesOption())
  .addOption(hzOption())
  .addOption(timerModelOption())
  .addOption(labelOption())
  .addOption(
    new Option('--model <name>', 'the predictor of the next interrupt')
      .choices(MODELS)
      .default('adaptive'),
  )
  .option(
    '--horizon-ms <ms>',
    `how far to look for wakeups (default: ${DEFAULT_HORIZON_MS})`,
    wholeNumber(1, HOST_LIMITS.horizonMs),
  )
  .option('--tasks', 'send the names of tasks too, and print those that wake CPUs most')
  .option('--retries <count>', 'how often to repeat a request that failed', wholeNumber(0), 10)
  .option('--json', 'print JSON')
  .action(send);

async function send(paths: string[], flags: SendFlags, command: Command): Promise<void> {
  const files = await findFiles(paths, { command: 'send', host: flags.host });
  const host = flags.host ?? (await defaultHostName(files[0]!));
  await awaitContact(flags);
  const client = connect(flags);
  const { nodes, hz, timerModel, label: labels, model, horizonMs, json } = flags;
  if (nodes ?? hz ?? timerModel ?? labels) {
    await client.configureHost(host, { nodes, hz, timerModel, labels });
  }

  const sent: SentFile[] = [];
  const uploader = new Uploader(client, host, flags);
  for await (const trace of openTraces(files)) {
    const sentFile = await uploader.send(trace);
    sent.push(sentFile);
    if (!json) console.log(describeSent(sentFile));
  }
  const next = await client.nextEvents(host, { model, horizonMs });
  const tasks = flags.tasks
    ? ((await client.forecast(host, { horizonMs })).tasks ?? [])
    : undefined;
  const status: HostQuality = await client.host(host);
  const isModelGiven = command.getOptionValueSource('model') !== 'default';
  const warnings = sendFlagWarnings({ ...flags, model: isModelGiven ? model : undefined }, sent);
  if (json) {
    const { quality = null, timerModel, timerModelFrom = null } = status;
    const added = { quality, timerModel, timerModelFrom, warnings, tasks };
    console.log(printableJson({ files: sent, ...next, ...added }));
    return;
  }
  const printed = sent.flatMap((file) => file.warnings);
  const lines = [...describeWarnings(warnings), ...describeQuality(status, printed)];
  if (!tasks && sent.some((file) => file.hasTaskNames)) lines.push(NAMES_LEFT_OUT);
  lines.push(describeNextEvents(next));
  if (tasks) lines.push(describeTasks(tasks, next.horizonMs, sent));
  console.log(lines.join('\n'));
}

/** `.dat` is dropped only from the name of a binary file, since text of that name has always kept it. */
async function defaultHostName(file: TraceFile): Promise<string> {
  if (file.path === '-') return hostname();
  const [ofText, ofBinary] = [stemOf(basename(file.path)), binaryStemOf(basename(file.path))];
  if (ofText === ofBinary || file.sizeBytes === undefined) return ofText;
  for await (const trace of openTraces([file])) if (trace instanceof BinaryTrace) return ofBinary;
  return ofText;
}

function connect({ url, token, retries }: SendFlags): Client {
  return new Client({ url, token, retries, onRetry: reportRetry });
}

function reportRetry({ message }: ClientError, delayMs: number): void {
  clearProgress();
  console.error(`${printable(message)} Trying again in ${(delayMs / 1000).toFixed(1)} s.`);
}

/** Fails if nothing listens at the URL. Any response counts as contact, even a refusal. */
async function awaitContact({ url, retries }: SendFlags): Promise<void> {
  const client = new Client({ url, retries: Math.min(retries, RETRIES_BEFORE_CONTACT) });
  await client.health().catch((error: ClientError) => {
    if (error.status === undefined) throw error;
  });
}
