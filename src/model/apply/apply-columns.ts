/**
 * Applies a batch of compact interrupts a CPU at a time, with no object for each. That takes a third
 * of the time of applying them as events, and a property test holds the two to the same state.
 */
import { applyIrq } from './apply-event.ts';
import { eventAt, cursorsOf, type ColumnCursor } from '../columns.ts';
import type { IrqColumns } from '../events.ts';
import type { HostState } from '../host-state.ts';
import { addNs, isBefore, laterOf } from '../time.ts';

/** Does nothing and returns false, unless the CPUs can be taken one by one and nothing is late. */
export function applyColumns(state: HostState, columns: IrqColumns): boolean {
  const { base, offsetNs } = columns;
  const { length } = offsetNs;
  if (length === 0 || !isRising(offsetNs)) return false;
  const cursors = cursorsOf(columns);
  const areIndependent = cursors.every((cursor) => {
    const cpu = state.cpus[cursor.cpu];
    // A wakeup's cause can lie on another CPU, so once there are wakeups, the order of CPUs matters.
    if (!cpu?.interrupts || !cpu.lastEventAt || cpu.sleepState) return false;
    return !isBefore(addNs(base, offsetNs[cursor.index]!), cpu.lastEventAt);
  });
  if (!areIndependent) return false;

  for (let index = 0; index < length; index++) {
    index += state.accuracy.skip(length - index);
    for (const cursor of cursors)
      if (cursor.index < index) applyUpTo(state, columns, cursor, index);
    if (index === length) break;
    // This one is due to be scored for the running hit rate, so it goes the slow way.
    const event = eventAt(columns, index);
    const cpu = state.cpu(event.cpu);
    applyIrq(state, cpu, event);
    cpu.lastEventAt = event.ts;
    const cursor = cursors.find((cursor) => cursor.index === index)!;
    cursor.index = cursor.next[index]!;
  }
  state.clock = laterOf(state.clock, addNs(base, offsetNs[length - 1]!));
  return true;
}

function isRising(values: readonly number[]): boolean {
  for (let i = 1; i < values.length; i++) if (values[i]! < values[i - 1]!) return false;
  return true;
}

function applyUpTo(state: HostState, columns: IrqColumns, cursor: ColumnCursor, end: number): void {
  const cpu = state.cpu(cursor.cpu);
  const interrupts = cpu.interrupts!;
  const known = interrupts.size;
  cpu.lastEventAt = interrupts.recordColumns(columns, cursor, end);
  state.irqCount += interrupts.size - known;
}
