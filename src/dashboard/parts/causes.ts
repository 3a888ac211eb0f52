/** How causes and sources are named. Each cause is also a CSS class, which gives its colour. */
import type { Cause } from '../../model/answers.ts';
import { html } from '../dom.ts';

export const CAUSE_MEANINGS: Record<Cause, string> = {
  irq: 'A device interrupt',
  timer: 'One of the CPU’s own timers',
  pull: 'The duty to run idle CPUs’ global timers',
  tick: 'The scheduler tick',
  ipi: 'Another CPU',
};

/** A cause, with the irq or the timer name that is its source where that is known. */
export interface NamedCause {
  cause: Cause;
  irq?: number;
  name?: string;
}

export function swatch(cause: Cause): HTMLElement {
  return html('span', { class: `swatch ${cause}` });
}

export function kindOf({ cause, irq }: NamedCause): string {
  return irq === undefined ? cause : `${cause} ${irq}`;
}

export function describeSource(source: NamedCause): string {
  return source.name ? `${kindOf(source)} · ${source.name}` : kindOf(source);
}
