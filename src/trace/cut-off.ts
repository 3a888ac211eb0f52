import type { IrqEvent } from '../model/events.ts';

/** Whether a value at the very end of a text is new, and is also the start of an earlier one. */
function isStub(value: string, earlier: string[]): boolean {
  return !earlier.includes(value) && earlier.some((whole) => whole.startsWith(value));
}

/** `name=virt`, where this irq has been `virtio1-req.0`. */
export function isCutName(irq: number, name: string, earlier: IrqEvent[]): boolean {
  const names = earlier.filter((event) => event.irq === irq).map((event) => event.name ?? '');
  return isStub(name, names);
}

/** `3`, where there has been a `36` and never a `3`. */
export function isCutNumber(value: number, earlier: number[]): boolean {
  return isStub(String(value), [...new Set(earlier)].map(String));
}
