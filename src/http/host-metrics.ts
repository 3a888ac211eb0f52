/**
 * What `/metrics/hosts` reports, in Prometheus's text format. It is written a piece at a time, and
 * not through prom-client, which would hold every series of a large fleet in memory at once.
 */
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { wakeupsPerSecond } from '../fleet/overview/curves.ts';
import type { Measured } from '../fleet/overview/measured.ts';
import type { Scrape, ScrapedHost } from '../fleet/overview/overview.ts';
import { REPORT_CAUSES } from '../model/report/report-types.ts';

/** Under a millisecond of work, so that other requests hardly wait. */
const PIECE_CHARS = 32 * 1024;

type Value = number | null | undefined;
/** The labels other than `host`, each with a comma before it, and the value. */
type Sample = [labels: string, value: Value];

interface Family {
  /** After `wakecast_host_`. A counter's ends in `_total`. */
  name: string;
  help: string;
  /** Where a value is not known, its series is left out. */
  samplesOf: (host: ScrapedHost) => Sample[];
}

function single(name: string, help: string, valueOf: (host: ScrapedHost) => Value): Family {
  return { name, help, samplesOf: (host) => [['', valueOf(host)]] };
}

const toSeconds = (ms: Value) => ms && ms / 1000;

/** `docs/metrics.md` lists them all. A rate or a share is read from `current`, so that it ends with its host. */
const HOST_FAMILIES: Family[] = [
  {
    name: 'info',
    help: "Always 1. Each of the host's labels is a label_KEY.",
    samplesOf: ({ info }) => [[userLabels(info.labels), 1]],
  },
  single('enabled', 'Whether its batches are taken.', ({ info }) => Number(info.enabled)),
  single('cpus', 'Its CPUs.', ({ info }) => info.cpus),
  single('last_batch_timestamp_seconds', 'When its last batch arrived.', ({ reportedAtMs }) =>
    toSeconds(reportedAtMs),
  ),
  single('last_loss_timestamp_seconds', 'When it last reported lost events.', ({ losses }) =>
    toSeconds(losses?.lostAtMs),
  ),
  single(
    'lost_events_total',
    'Events that it dropped since it booted.',
    ({ losses }) => losses?.lost,
  ),
  single(
    'gaps_total',
    'Spans not watched since it booted, other than by sampling.',
    ({ losses }) => losses?.gaps,
  ),
  {
    name: 'wakeups_per_second',
    help: 'Wakeups of all its CPUs, over about its last minute.',
    samplesOf: ({ current }) =>
      REPORT_CAUSES.map((cause) => [`,cause="${cause}"`, current?.measured?.perSecond[cause]]),
  },
  single(
    'expected_wakeups_per_second',
    'Its forecast for the next second.',
    ({ current }) => current && wakeupsPerSecond(current.forecast.byCause),
  ),
  single(
    'asleep_ratio',
    'Share of the time for which its CPUs slept.',
    ({ current }) => current?.measured?.asleepShare,
  ),
  single(
    'observed_ratio',
    'Share of the time for which its CPUs were watched.',
    ({ current }) => current?.quality.observedShare,
  ),
  single(
    'too_deep_ratio',
    "Share of sleeps that ended before their idle state's target residency.",
    ({ current }) => current?.measured?.tooDeepShare,
  ),
  single(
    'too_shallow_ratio',
    'Share of sleeps that outlasted the target residency of a deeper idle state.',
    ({ current }) => current?.measured?.tooShallowShare,
  ),
];

function byTask(
  name: string,
  help: string,
  valueOf: (task: Measured['tasks'][number]) => Value,
): Family {
  const samplesOf = ({ current }: ScrapedHost) =>
    (current?.measured?.tasks ?? []).map((task): Sample => [
      `,task=${quoted(task.task)}`,
      valueOf(task),
    ]);
  return { name, help, samplesOf };
}

const TASK_FAMILIES: Family[] = [
  byTask(
    'task_ran_per_second',
    'Wakeups after which the task ran first.',
    (task) => task.ranPerSecond,
  ),
  byTask(
    'task_caused_per_second',
    'Wakeups that the task brought about.',
    (task) => task.causedPerSecond,
  ),
];

/** Controls, bidi marks, halves of surrogate pairs, and a backslash that would read as an escape of those. */
const UNPRINTABLE = /[\p{Cc}\p{Bidi_C}\p{Cs}\p{Zl}\p{Zp}]|\\(?=u\{)/gu;

/** A label's value. Different texts give different values, so no name can stand for another's series. */
function quoted(text: string): string {
  const printable = text.replace(UNPRINTABLE, (char) => `\\u{${char.charCodeAt(0).toString(16)}}`);
  return `"${printable.replace(/["\\]/g, '\\$&')}"`;
}

/**
 * A label's name may hold only letters, digits and `_`. Prometheus refuses a whole scrape for one
 * name that comes twice, so of keys that give the same name, one is kept: the key that needed no
 * change, or else the first in order.
 */
function userLabels(labels: Record<string, string>): string {
  const values = new Map<string, string>();
  for (const key of Object.keys(labels).sort()) {
    const name = key.replace(/\W/g, '_');
    if (name === key || !values.has(name)) values.set(name, labels[key]!);
  }
  return [...values].map(([name, value]) => `,label_${name}=${quoted(value)}`).join('');
}

function headerOf(name: string, help: string): string {
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`;
}

export async function* hostMetrics(
  { hosts, counts, partial }: Scrape,
  withTasks: boolean,
): AsyncGenerator<string> {
  let piece = headerOf('wakecast_scraped_hosts', 'Hosts by what this scrape shows of them.');
  for (const [state, count] of Object.entries(counts)) {
    piece += `wakecast_scraped_hosts{state="${state}"} ${count}\n`;
  }
  piece += headerOf('wakecast_scraped_hosts_partial', 'Whether part of the store cannot be read.');
  piece += `wakecast_scraped_hosts_partial ${Number(partial)}\n`;
  const hostLabels: string[] = [];
  for (const family of withTasks ? [...HOST_FAMILIES, ...TASK_FAMILIES] : HOST_FAMILIES) {
    const name = `wakecast_host_${family.name}`;
    piece += headerOf(name, family.help);
    for (const [i, host] of hosts.entries()) {
      const hostLabel = (hostLabels[i] ??= `host=${quoted(host.name)}`);
      for (const [labels, value] of family.samplesOf(host)) {
        if (typeof value === 'number') piece += `${name}{${hostLabel}${labels}} ${value}\n`;
      }
      if (piece.length < PIECE_CHARS) continue;
      yield piece;
      piece = '';
      await yieldToOthers();
    }
  }
  yield piece;
}
