/** The memory that the directory holds for a host, whether or not the host is in memory. */
import { MAX_SUMMARY_CPUS, MAX_SUMMARY_SOURCES } from '../../../model/forecast/constants.ts';
import { SUMMARY_HORIZONS_MS } from '../../../model/forecast/summary.ts';
import { TASKS_OF_FORECAST } from '../../../model/report/constants.ts';
import type { KnownHost } from '../../directory.ts';
import { MAX_MEASURED_TASKS } from '../../overview/measured.ts';
import { fixedListBytes, objectBytes, stringBytes } from './sizes.ts';

/** A host's info and summary, without its name, its labels and the summary's lists. */
export const KNOWN_HOST_BYTES = 4096;
/** An item of those lists, without its name. */
const CURVE = objectBytes(6, 1) + fixedListBytes(SUMMARY_HORIZONS_MS.length);
const TASK = objectBytes(5, 3);

/** A key that no other object has makes a new shape, or an entry in a dictionary. */
const LABEL = 160;

/** The most that a summary's lists take, if a name takes `nameBytes`. */
export function mostSummaryBytes(nameBytes: number): number {
  const tasks = (TASKS_OF_FORECAST + MAX_MEASURED_TASKS) * (TASK + nameBytes);
  return MAX_SUMMARY_SOURCES * (CURVE + nameBytes) + MAX_SUMMARY_CPUS * CURVE + tasks;
}

export function labelsBytes(labels: Record<string, string>): number {
  let bytes = 0;
  for (const key in labels)
    bytes += LABEL + stringBytes(key.length) + stringBytes(labels[key]!.length);
  return bytes;
}

export function knownHostBytes({ name, info, summary }: KnownHost): number {
  let bytes = KNOWN_HOST_BYTES + stringBytes(name.length) + (info ? labelsBytes(info.labels) : 0);
  if (!summary) return bytes;
  const { forecast, measured } = summary;
  for (const source of forecast.sources) bytes += CURVE + stringBytes(source.name?.length ?? 0);
  for (const { task } of forecast.tasks ?? []) bytes += TASK + stringBytes(task.length);
  for (const { task } of measured?.tasks ?? []) bytes += TASK + stringBytes(task.length);
  return bytes + (forecast.cpus?.length ?? 0) * CURVE;
}
