/** What both views say of how good a host's data is. */
import type { DataQuality, WarningCode } from '../../model/answers.ts';
import { html, type Child } from '../dom.ts';
import { counted } from '../format.ts';

/** A host that was observed for less than this share of the time is marked. */
const MIN_GOOD_SHARE = 0.95;

const WARNING_TITLES: Record<WarningCode, string> = {
  gaps: 'Gaps',
  late: 'Late events',
  out_of_order: 'Out of order',
  clock_change: 'Clock changed',
  shared_name: 'Shared name',
  sampled: 'Sampled',
};

/** A replica of a later release may know a code that this page does not. */
export function warningTitle(code: WarningCode): string {
  return Object.hasOwn(WARNING_TITLES, code) ? WARNING_TITLES[code] : 'Warning';
}

export function isSampled({ warnings }: DataQuality): boolean {
  return warnings.some(({ code }) => code === 'sampled');
}

export function isPartlyObserved(share: number | null): share is number {
  return share !== null && share < MIN_GOOD_SHARE;
}

/** Rounded down, so that a short gap does not read as 100%. */
export function observedPercent(share: number): string {
  // In doubles, 0.29 * 100 is just under 29.
  const percent = Math.floor(share * 100 + 1e-9);
  return percent === 0 && share > 0 ? '<1%' : `${percent}%`;
}

/** The markers beside a host's name in a list. A host with good data has none. */
export function qualityFlags(observedShare: number | null, warnings: WarningCode[]): Child[] {
  const flag = (text: string, title: string) => html('span', { class: 'flag warn', title }, text);
  const sampledShare = warnings.includes('sampled') ? observedShare : null;
  const isPartly = sampledShare === null && isPartlyObserved(observedShare);
  // The share says all that the warning of gaps would, unless it is mostly the sampling's.
  const saidByShare = sampledShare !== null ? 'sampled' : isPartly && 'gaps';
  const titles = warnings.filter((code) => code !== saidByShare).map(warningTitle);
  const [first] = titles;
  return [
    first &&
      flag(
        titles.length > 1 ? counted(titles.length, 'warning') : first.toLowerCase(),
        `${titles.join(', ')}. Open the host to read more.`,
      ),
    isPartly &&
      flag(
        `watched ${observedPercent(observedShare)} of the time`,
        'The share of its last minute for which its CPUs were watched',
      ),
    sampledShare !== null &&
      html(
        'span',
        { class: 'flag note', title: 'Its rates are estimates from this share of its last minute' },
        `sampled ${observedPercent(sampledShare)} of the time`,
      ),
  ];
}
