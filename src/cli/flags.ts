/** The values that flags take, and the flags that several commands share. */
import { InvalidArgumentError, Option } from 'commander';
import { Failure } from './failure.ts';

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

/** Never quotes the list back, as commander would with an `InvalidArgumentError`. */
export function tokenList(text: string, earlier: string[] = []): string[] {
  const tokens = text.split(',').map((token) => token.trim());
  if (tokens.some((token) => /[^!-~]/.test(token)) || !tokens.some(Boolean)) {
    throw new Failure(
      'A token must be printable ASCII, with no spaces. Put commas between several.',
    );
  }
  return [...earlier, ...tokens.filter(Boolean)];
}

function serviceUrl(text: string): string {
  const full = text.includes('://') ? text : `http://${text}`;
  const url = URL.canParse(full) ? new URL(full) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return full;
  throw new Failure('--url must be an http:// or https:// URL, with no user or password in it.');
}

function labelPairs(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const pairs = text.split(/,(?=[^,:=]+[:=])/).map((pair) => {
    const [, key, value] = /^\s*([^:=]+)[:=](.*)$/s.exec(pair) ?? [];
    if (key === undefined) throw new InvalidArgumentError('Write a label as key=value.');
    return [key, value] as [string, string];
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

/** A CPU list has commas of its own, so spaces or semicolons part one node from the next. */
export const nodesOption = () =>
  new Option('--nodes <cpus>', "a NUMA node's CPUs, such as 0-23; repeat for each node").argParser(
    (text, earlier: string[] = []) => [...earlier, ...text.trim().split(/(?<!,\s*)[\s;]+/)],
  );
