/** The upper half of a host's view: its report, which is what did happen. */
import type { Report } from '../../../model/report/report-types.ts';
import { fill, html, type Component } from '../../dom.ts';
import { counted, decimal, durationNs, NO_VALUE, percent } from '../../format.ts';
import { note, sectionHead, stat, withCode } from '../../parts/layout.ts';
import { programsCard } from '../../parts/programs.ts';
import type { HostAnswers } from '../answers.ts';
import { dataCard } from '../data.ts';
import { cpusCard } from './cpus.ts';
import { findingsCard } from './findings.ts';
import { sleepsCard, statesCard } from './sleep.ts';
import { measuredSourcesCard } from './sources.ts';

export function measuredSection(): Component<HostAnswers> {
  const span = note();
  const limits = html('ul', { class: 'limits', 'aria-label': 'Limits of these figures' });
  const stats = html('dl', { class: 'stats' });
  const [programs, data] = [programsCard('wakeups a second'), dataCard()];
  const [findings, sources, cpus] = [findingsCard(), measuredSourcesCard(), cpusCard()];
  const [sleeps, states] = [sleepsCard(), statesCard()];
  const content = html(
    'div',
    { class: 'stack' },
    limits,
    stats,
    findings.element,
    html('div', { class: 'halves' }, programs.element, sources.element),
    cpus.element,
    html('div', { class: 'halves' }, sleeps.element, states.element),
  );
  const head = sectionHead('Measured', span);
  return {
    element: html('div', { class: 'stack' }, head, content, data.element),
    show(answers) {
      const { report } = answers;
      data.show(answers.host);
      fill(limits, ...report.warnings.map((warning) => html('li', {}, ...withCode(warning))));
      // A rate over no time at all would read as a host that never wakes.
      content.hidden = report.observedNs === 0;
      fill(
        span,
        content.hidden
          ? 'Nothing yet: the host has reported no span of time.'
          : `What did happen, in the last ${durationNs(report.observedNs)} for which the host was watched.`,
      );
      fill(stats, ...statsOf(report));
      programs.show(
        report.tasks.map(({ task, ranPerSecond, causedPerSecond, ticksPerSecond }) => ({
          task,
          ran: ranPerSecond.mean,
          caused: causedPerSecond.mean,
          ticks: ticksPerSecond.mean,
        })),
      );
      for (const part of [findings, sources, cpus, sleeps, states]) part.show(report);
    },
  };
}

function statsOf({ perSecond, wakeups, cpus, asleepShare, sleeps, quality }: Report) {
  const count = sleeps.reduce((sum, bucket) => sum + bucket.sleeps, 0);
  const sleptNs = sleeps.reduce((sum, bucket) => sum + bucket.timeNs, 0);
  const notShown = 'The events do not show it.';
  return [
    stat(
      'Wakeups a second',
      decimal(perSecond.mean),
      quality.sleepsFrom === 'interrupts'
        ? `${counted(wakeups, 'interrupt')}, each counted as a wakeup`
        : `${counted(wakeups, 'time')} a CPU left its sleep`,
    ),
    stat(
      'For each CPU',
      cpus.length > 0 ? decimal(perSecond.mean / cpus.length) : NO_VALUE,
      `on average over ${counted(cpus.length, 'CPU')}`,
    ),
    stat(
      'Time asleep',
      asleepShare ? percent(asleepShare.mean) : NO_VALUE,
      asleepShare ? 'on average over the CPUs' : notShown,
    ),
    stat(
      'Average sleep',
      count > 0 ? durationNs(sleptNs / count) : NO_VALUE,
      count > 0 ? 'Longer sleeps allow deeper idle states.' : 'No whole sleep was seen.',
    ),
  ];
}
