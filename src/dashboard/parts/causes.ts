/** How causes and sources are put into words. Each cause is also a CSS class, for its colour. */
import type { ReportCause, ReportOrigin } from '../../model/report/report-types.ts';
import { html, type Child } from '../dom.ts';
import { givenName } from './layout.ts';

const CAUSE_MEANINGS: Record<ReportCause, string> = {
  irq: 'an interrupt from a device',
  timer: 'one of the CPU’s own timers',
  pull: 'the timers of other, idle CPUs, which it runs for them',
  tick: 'the scheduler’s periodic tick, still running after some work',
  ipi: 'another CPU woke it, usually to run a task',
  unknown: 'the events do not show why it woke',
};

export function swatch(cause: ReportCause): HTMLElement {
  return html('span', { class: `swatch ${cause}` });
}

/** An item of a legend: the cause's colour and name, its meaning, and a figure if one is given. */
export function causeKey(cause: ReportCause, figure?: string): HTMLElement {
  const meaning = [html('b', {}, cause), ` ${CAUSE_MEANINGS[cause]}`];
  const value = figure !== undefined && html('b', { class: 'number' }, figure);
  return html('li', {}, swatch(cause), html('span', {}, ...meaning), value);
}

/** Such as "tick after nginx", or "timer hrtimer_wakeup armed by postgres". */
export function describeSource(source: ReportOrigin): Child[] {
  const { cause, irq, name, task } = source;
  const behind = irq !== undefined || name ? irqOrTimer(source) : task ? [givenName(task)] : null;
  switch (cause) {
    case 'irq':
      return irq === undefined ? ['irq of an unknown device'] : irqOrTimer(source);
    case 'timer':
      return name || task ? irqOrTimer(source) : ['timer with no known name'];
    case 'pull':
      return name || task ? ['pull of ', ...irqOrTimer(source)] : ['pull of idle CPUs’ timers'];
    case 'tick':
      return behind ? ['tick after ', ...behind] : ['tick of the scheduler'];
    case 'ipi':
      return behind ? ['woken from another CPU by ', ...behind] : ['woken from another CPU'];
    case 'unknown':
      return ['no known cause'];
  }
}

function irqOrTimer({ irq, name, task }: ReportOrigin): Child[] {
  const named = name ? [' ', givenName(name)] : [];
  if (irq !== undefined) return [`irq ${irq}`, ...named];
  return ['timer', ...named, ...(task ? [' armed by ', givenName(task)] : [])];
}

/** The short form, for a narrow column beside a legend of the causes. */
export function nameSource({ cause, irq, name }: ReportOrigin): string {
  const kind = irq === undefined ? cause : `${cause} ${irq}`;
  return name ? `${kind} · ${name}` : kind;
}
