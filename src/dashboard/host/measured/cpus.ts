/** A tile for each CPU, with its wakeups and its time asleep, below those that stand out. */
import { REPORT_CAUSES, type Report, type ReportCpu } from '../../../model/report/report-types.ts';
import { fill, html, type Child, type Component } from '../../dom.ts';
import { counted, decimal, percent } from '../../format.ts';
import { describeSource } from '../../parts/causes.ts';
import { pager } from '../../parts/controls.ts';
import { card, note, stackedBar, terms } from '../../parts/layout.ts';

const PAGE_LENGTH = 64;
/** A CPU that was asleep for less than this share of the time is drawn as busy. */
const BUSY_BELOW_SHARE = 0.5;

export function cpusCard(): Component<Report> {
  let cpus: ReportCpu[] = [];
  const aside = note();
  const extremes = html('div', { class: 'extremes' });
  const tiles = html('ul', { class: 'tiles' });
  const pages = pager(PAGE_LENGTH, () => draw(), 'CPUs');
  const draw = () => {
    const topRate = cpus.reduce((most, { perSecond }) => Math.max(most, perSecond.mean), 0);
    fill(tiles, ...pages.pageOf(cpus).map((cpu) => tile(cpu, topRate)));
  };
  return {
    element: card('Each CPU', aside, extremes, pages.element, tiles),
    show(report) {
      cpus = report.cpus;
      fill(aside, `${counted(cpus.length, 'CPU')} · wakeups a second, coloured by cause`);
      fill(extremes, cpus.length > 1 && extremesOf(report));
      draw();
    },
  };
}

function extremesOf({ cpus, mostWoken, busiest, quietest }: Report): HTMLElement {
  const line = (
    title: string,
    [first]: number[],
    describe: (cpu: ReportCpu) => Child[],
  ): [string, ...Child[]][] => {
    const found = cpus.find(({ cpu }) => cpu === first);
    return found ? [[title, `CPU ${found.cpu}, `, ...describe(found)]] : [];
  };
  const rateOf = ({ perSecond }: ReportCpu) => `${decimal(perSecond.mean)} wakeups a second`;
  // With one CPU that sleeps, the same one is both, and it says nothing to call it quiet.
  const others = quietest.filter((cpu) => cpu !== mostWoken[0]);
  return terms([
    ...line('Most woken', mostWoken, (cpu) => {
      const [largest] = cpu.sources;
      return [rateOf(cpu), ...(largest ? ['. Largest source: ', ...describeSource(largest)] : [])];
    }),
    ...line('Busiest', busiest, ({ asleepShare }) => [
      asleepShare ? `awake for ${percent(1 - asleepShare.mean)} of the time` : 'the least asleep',
    ]),
    ...line('Quietest', others, (cpu) => [`woken least: ${rateOf(cpu)}`]),
  ]);
}

function tile(cpu: ReportCpu, topRate: number): HTMLElement {
  const { perSecond, wakeups, byCause, asleepShare, observedNs } = cpu;
  const name = html('span', { class: 'muted' }, `CPU ${cpu.cpu}`);
  if (observedNs === 0) return html('li', {}, name, html('small', {}, 'not watched'));
  const isBusy = asleepShare !== null && asleepShare.mean < BUSY_BELOW_SHARE;
  const sharePerWakeup = perSecond.mean / topRate / wakeups;
  const causes = REPORT_CAUSES.filter((cause) => byCause[cause] > 0);
  return html(
    'li',
    { class: isBusy && 'busy' },
    name,
    html('b', { class: 'number' }, decimal(perSecond.mean)),
    stackedBar(causes.map((cause) => ({ share: byCause[cause] * sharePerWakeup, kind: cause }))),
    asleepShare &&
      html(
        'small',
        {},
        isBusy ? `busy ${percent(1 - asleepShare.mean)}` : `${percent(asleepShare.mean)} asleep`,
      ),
  );
}
