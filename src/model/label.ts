/** Small parts that several answers share. */
import type { Cause } from './answers.ts';
import type { IrqKind } from './events.ts';

export interface Label {
  irq?: number;
  name?: string;
}

/** Answers leave out what is not known. */
export function labelled(name?: string | null, irq?: number | null): Label {
  const label: Label = {};
  if (typeof irq === 'number') label.irq = irq;
  if (typeof name === 'string') label.name = name;
  return label;
}

export function causeOfIrq(kind: IrqKind): Cause {
  return kind === 'device' ? 'irq' : kind;
}
