/** Flags: their environment variables, the values that they take, and those that commands share. */
import { Command, InvalidArgumentError, Option } from 'commander';
import { parseLabel } from '../api/labels.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import { TIMER_MODELS } from '../model/settings.ts';
import { Failure } from './failure.ts';

const ON = ['1', 'true', 'yes', 'on'];
const OFF = ['0', 'false', 'no', 'off'];

const variableOf = (option: Option) =>
  `WAKECAST_${option.name().toUpperCase().replaceAll('-', '_')}`;

/** A command whose every flag has a `WAKECAST_*` variable. */
export class Subcommand extends Command {
  override addOption(option: Option): this {
    return super.addOption(option.env(variableOf(option)));
  }
}

/**
 * Removes the variables that are empty or that turn a switch off. It must run before the flags are
 * parsed, because commander takes any variable that exists as set, even `WAKECAST_NO_AUTH=false`.
 */
export function dropUnsetVariables({ options }: Command): void {
  for (const option of options) {
    if (meansUnset(option)) delete process.env[variableOf(option)];
  }
}

function meansUnset(option: Option): boolean {
  const name = variableOf(option);
  const value = process.env[name]?.trim().toLowerCase();
  if (!value) return true;
  // In commander, `required` means that the flag takes a value, and so is not a switch.
  // Kubernetes sets WAKECAST_PORT to a URL in every pod beside a Service named wakecast.
  if (option.required) return name === 'WAKECAST_PORT' && value.startsWith('tcp://');
  if (ON.includes(value) || OFF.includes(value)) return OFF.includes(value);
  throw new Failure(`${name} must be true or false.`);
}

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER) {
  return (text: string): number => {
    const value = /^\d+$/.test(text) ? Number(text) : NaN;
    if (value >= min && value <= max) return value;
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new InvalidArgumentError(`Give a whole number ${range}.`);
  };
}

export function positiveNumber(text: string): number {
  if (/^\d*\.?\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Give a number above 0.');
}

/** Throws `Failure`, because commander would print the tokens with an `InvalidArgumentError`. */
export function tokenList(text: string, earlier: string[] = []): string[] {
  const tokens = text.split(',').map((token) => token.trim());
  if (tokens.some((token) => /[^!-~]/.test(token)) || !tokens.some(Boolean)) {
    throw new Failure(
      'A token must be printable ASCII, with no spaces. Put commas between several.',
    );
  }
  return [...earlier, ...tokens.filter(Boolean)];
}

/** Throws `Failure` for the same reason: the URL may hold a password. */
function serviceUrl(text: string): string {
  const full = text.includes('://') ? text : `http://${text}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return full;
  throw new Failure('--url must be an http:// or https:// URL, with no user or password in it.');
}

/** A comma starts a new pair only before `key=` or `key:`, so a value may hold commas. */
function labelPairs(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const pairs = text.split(/,(?=[^,:=]+[:=])/).map((pair) => {
    const label = parseLabel(pair.trimStart());
    if (!label) throw new InvalidArgumentError('Write a label as key=value or key:value.');
    return [label.key, label.value] as const;
  });
  return { ...earlier, ...Object.fromEntries(pairs) };
}

export const urlOption = () =>
  new Option('--url <url>', 'where the service is')
    .argParser(serviceUrl)
    .default('http://127.0.0.1:8080');

/** Takes the first of a list, so that a client can share the service's own `WAKECAST_TOKEN`. */
export const tokenOption = () =>
  new Option('--token <token>', 'a token that may write').argParser((text) => tokenList(text)[0]);

export const labelOption = () =>
  new Option('--label <key=value>', 'a label for the host; repeat for more').argParser(labelPairs);

export const hzOption = () =>
  new Option('--hz <rate>', 'the tick rate (default: from the trace)').argParser(
    wholeNumber(1, HOST_LIMITS.hz),
  );

export const timerModelOption = () =>
  new Option(
    '--timer-model <model>',
    'pull for Linux 6.9 and later, local before it (default: from the trace)',
  ).choices(TIMER_MODELS);

/** A CPU list has commas of its own, so nodes are separated by spaces or semicolons. */
export const nodesOption = () =>
  new Option('--nodes <cpus>', "a NUMA node's CPUs, such as 0-23; repeat for each node").argParser(
    (text, earlier: string[] = []) => [...earlier, ...text.trim().split(/(?<!,\s*)[\s;]+/)],
  );

/** The help for a command's file arguments. */
export const TRACE_FILES =
  'trace.dat, Perfetto, trace text or CSV, compressed or not; - is standard input';
