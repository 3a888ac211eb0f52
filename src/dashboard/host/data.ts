/** The card that says how good a host's data is. While all is well, it is one line. */
import type { HostAnswer } from '../../api/fleet-answers.ts';
import type { DataQuality } from '../../model/answers.ts';
import { fill, html, type Child, type Component } from '../dom.ts';
import { counted } from '../format.ts';
import { card, withCode } from '../parts/layout.ts';
import { isPartlyObserved, isSampled, observedPercent } from '../parts/quality.ts';

type Lack = DataQuality['lacks'][number];

const SLEEPS_FROM: Record<NonNullable<DataQuality['sleepsFrom']>, string> = {
  sleep: 'Sleeps from `cpu_idle`',
  switch: 'Sleeps are derived from `sched_switch`',
  idle: 'Sleeps are derived from the stops of the tick',
  interrupts: 'No sleeps reported: each interrupt is counted as a wakeup',
};

const TIMER_MODELS: Record<HostAnswer['timerModel'], string> = {
  pull: 'Timer model `pull`: one CPU runs idle CPUs’ timers, as from Linux 6.9',
  local: 'Timer model `local`: each CPU runs its own timers, as before Linux 6.9',
};

const TIMER_MODEL_FROM: Record<HostAnswer['timerModelFrom'], string> = {
  setting: 'set',
  inferred: 'inferred',
  default: 'assumed',
};

const KIND_NAMES: Record<Lack['kind'], string> = {
  sleeps: 'sleeps',
  interrupts: 'device interrupts',
  vectors: 'interrupts from other CPUs or from timers',
  highresTimers: 'highres timers',
  wheelTimers: 'wheel timers',
  tickStops: 'tick stops',
};

/** On a narrower page the list of lacks would fill the screen, so it starts folded. */
const WIDE_PAGE = '(min-width: 761px)';

export function dataCard(): Component<HostAnswer> {
  const facts = html('ul', { class: 'facts' });
  const summary = html('summary');
  const list = html('ul');
  const open = matchMedia(WIDE_PAGE).matches;
  const lacking = html('details', { class: 'lacks', open }, summary, list);
  const element = card('Data', facts, lacking);
  element.classList.add('data');
  return {
    element,
    show(host) {
      const { lacks, sleepsFrom } = host.quality;
      fill(facts, ...factsOf(host));
      // A host that has sent nothing lacks everything, which needs no list.
      lacking.hidden = lacks.length === 0 || sleepsFrom === null;
      fill(summary, `Lacks ${counted(lacks.length, 'kind')} of event`);
      fill(list, ...lacks.map(lackItem));
    },
  };
}

function factsOf({ quality, timerModel, timerModelFrom }: HostAnswer): Child[] {
  const { observedShare, gaps, lost, late, sleepsFrom } = quality;
  const fact = (text: string, standsOut: boolean) =>
    html('li', { class: standsOut && 'stands-out' }, ...withCode(text));
  if (sleepsFrom === null) return [fact('No events yet', false)];
  const losses = [
    gaps > 0 && counted(gaps, 'gap'),
    // A trace may say that events were dropped, and not how many.
    lost > 0 && `at least ${counted(lost, 'lost event')}`,
    late > 0 && counted(late, 'late event'),
  ].filter(Boolean);
  return [
    observedShare !== null &&
      fact(
        `${isSampled(quality) ? 'Sampled' : 'Watched'} for ${observedPercent(observedShare)} of the time`,
        isPartlyObserved(observedShare) && !isSampled(quality),
      ),
    // Old losses do no harm, and a warning tells of present ones, so these do not stand out.
    fact(losses.length > 0 ? `${losses.join(', ')} since boot` : 'Nothing lost or late', false),
    fact(SLEEPS_FROM[sleepsFrom], sleepsFrom !== 'sleep'),
    fact(`${TIMER_MODELS[timerModel]} (${TIMER_MODEL_FROM[timerModelFrom]})`, false),
  ];
}

function lackItem({ kind, tracepoints, cost }: Lack): HTMLElement {
  return html(
    'li',
    {},
    html('b', {}, `No ${KIND_NAMES[kind]}`),
    html('span', {}, ...withCode(cost)),
    html('span', { class: 'muted' }, 'Needs ', html('code', {}, tracepoints)),
  );
}
