/** What both views say of a host beside its name. */
import type { HostAnswer } from '../../api/fleet-answers.ts';
import { html } from '../dom.ts';
import { durationMs } from '../format.ts';

/** A report this recent is shown as "just now", since a number would change at every refresh. */
const JUST_NOW_MS = 2000;

export function labelsOf({ labels }: Pick<HostAnswer, 'labels'>): string[] {
  return Object.entries(labels).map(([key, value]) => `${key}:${value}`);
}

export function statusFlag({ enabled, stale }: Pick<HostAnswer, 'enabled' | 'stale'>) {
  return (!enabled || stale) && html('span', { class: 'flag' }, enabled ? 'silent' : 'disabled');
}

export function lastReport(silentForMs: number | null): string {
  if (silentForMs === null) return 'never';
  if (silentForMs < JUST_NOW_MS) return 'just now';
  return `${durationMs(silentForMs - (silentForMs % 1000))} ago`;
}
