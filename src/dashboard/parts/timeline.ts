/** Expected wakeups over the horizon, as bars stacked by cause. */
import uPlot from 'uplot';
import { CAUSES, type ByCause, type TimeBucket } from '../../model/answers.ts';
import { fill, html, type Component } from '../dom.ts';
import { decimal, durationMs, perSecond, compact } from '../format.ts';
import { causeKey } from './causes.ts';
import { card, note } from './layout.ts';

interface Timeline {
  horizonMs: number;
  byCause: ByCause;
  timeline: TimeBucket[];
}

/** uPlot does not stack bars. Each is a running total from zero, and the tallest is drawn first. */
const DRAWN = CAUSES.toReversed();
const FONT = '12px system-ui, sans-serif';

export function timelineCard(): Component<Timeline> {
  const frame = html('div', {
    class: 'plot',
    role: 'img',
    'aria-label': 'Wakeups a second over time, by cause',
  });
  const span = note();
  const legend = html('ul', { class: 'legend causes' });
  let shown: Timeline | undefined;

  const showLegend = (pointedAt: number | null | undefined) => {
    if (!shown) return;
    const all = { fromMs: 0, toMs: shown.horizonMs, byCause: shown.byCause };
    const { fromMs, toMs, byCause } = shown.timeline[pointedAt ?? -1] ?? all;
    const from = fromMs > 0 ? durationMs(fromMs) : 'now';
    fill(span, `a second, from ${from} to ${durationMs(toMs)}`);
    fill(legend, ...legendItems(byCause, toMs - fromMs));
  };
  const plot = new uPlot(options(showLegend), [[], ...DRAWN.map(() => [])], frame);
  new ResizeObserver(() => {
    const { clientWidth: width, clientHeight: height } = frame;
    if (width > 0) plot.setSize({ width, height });
  }).observe(frame);
  // A canvas does not follow the style sheet by itself.
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => plot.redraw(false));

  return {
    element: card('Expected wakeups', span, frame, legend),
    show(forecast) {
      shown = forecast;
      plot.setData(stacked(forecast.timeline));
      showLegend(plot.cursor.idx);
    },
  };
}

function legendItems(byCause: ByCause, overMs: number): HTMLElement[] {
  return CAUSES.map((cause) => causeKey(cause, decimal(perSecond(byCause[cause], overMs))));
}

function stacked(timeline: TimeBucket[]): uPlot.AlignedData {
  const topOf = ({ fromMs, toMs, byCause }: TimeBucket, layer: number) => {
    const count = DRAWN.slice(layer).reduce((sum, cause) => sum + byCause[cause], 0);
    return perSecond(count, toMs - fromMs);
  };
  return [
    timeline.map(({ fromMs, toMs }) => (fromMs + toMs) / 2),
    ...DRAWN.map((_, layer) => timeline.map((bucket) => topOf(bucket, layer))),
  ];
}

function colour(name: string): () => string {
  return () => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

function options(onPoint: (bucket: number | null | undefined) => void): uPlot.Options {
  const axis = { stroke: colour('muted'), font: FONT, ticks: { show: false } };
  const paths = uPlot.paths.bars?.({ size: [0.78, Infinity] });
  return {
    width: 600,
    height: 200,
    padding: [8, 32, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    scales: {
      // The points are the middles of equal buckets, so the horizon is the first plus the last.
      x: { time: false, range: (_, first, last) => [0, first + last] },
      y: { range: (_, _least, most) => [0, most > 0 ? most * 1.05 : 1] },
    },
    axes: [
      {
        ...axis,
        size: 28,
        space: 70,
        grid: { show: false },
        values: (_, marks) => marks.map((ms) => (ms === 0 ? 'now' : `+${durationMs(ms)}`)),
      },
      {
        ...axis,
        size: 46,
        space: 36,
        grid: { stroke: colour('line'), width: 1 },
        values: (_, marks) => marks.map(compact),
      },
    ],
    series: [
      {},
      ...DRAWN.map((cause) => ({ paths, fill: colour(cause), width: 0, points: { show: false } })),
    ],
    hooks: { setCursor: [(plot) => onPoint(plot.cursor.idx)] },
  };
}
