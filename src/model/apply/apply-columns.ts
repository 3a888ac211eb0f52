/**
 * Applies a batch of compact interrupts a CPU at a time, with no object for each. That takes a third
 * of the time of applying them as events, and a property test holds the two to the same state.
 */
import type { Sliced } from '../sliced.ts';
import { recordIrq } from './apply-event.ts';
import { eventAt, cursorsOf, SHARED_CURSORS_LENGTH, type ColumnCursor } from '../columns.ts';
import type { IrqColumns } from '../events.ts';
import { MIN_SILENCE_NS } from '../gaps/constants.ts';
import type { HostState } from '../host-state.ts';
import { addNs, isBefore, laterOf, nsBetween } from '../time.ts';

/**
 * Does nothing and returns false, unless the CPUs can be taken one by one, and nothing is late
 * or may end a gap.
 */
export function* applyColumns(state: HostState, columns: IrqColumns): Sliced<boolean> {
  const { base, offsetNs } = columns;
  const { length } = offsetNs;
  const { observation, reports } = state;
  const clockNs = nsBetween(base, state.clock);
  if (length === 0 || !risesWithoutSilence(offsetNs, clockNs)) return false;
  const hasGaps = observation.counts.gaps > 0 || !!observation.sampledAt;
  const mayBeInGap = offsetNs[0]! < clockNs && hasGaps;
  const startsEarlier = mayBeInGap || isBefore(base, observation.startedAt ?? base);
  if (observation.lostSince || startsEarlier || (reports.sleepAndWake && !reports.cpuIdle))
    return false;
  const cursors = cursorsOf(columns);
  const areIndependent = cursors.every((cursor) => {
    const cpu = state.cpus[cursor.cpu];
    // A wakeup's cause can lie on another CPU, so once there are wakeups, the order of CPUs matters.
    if (!cpu?.interrupts || !cpu.lastEventAt || cpu.sleepState) return false;
    if (cpu.loss ?? cpu.offlineAt) return false;
    return !isBefore(addNs(base, offsetNs[cursor.index]!), cpu.lastEventAt);
  });
  if (!areIndependent) return false;
  state.recorder.countColumns(columns, cursors);

  for (let index = 0; index < length; index++) {
    index += state.accuracy.skip(Math.min(length - index, SHARED_CURSORS_LENGTH));
    for (const cursor of cursors)
      if (cursor.index < index) applyUpTo(state, columns, cursor, index);
    if (index === length) break;
    // This one may be due to be scored for the running hit rate, so it goes the slow way.
    const event = eventAt(columns, index);
    const cpu = state.cpu(event.cpu);
    recordIrq(state, cpu, event);
    cpu.lastEventAt = event.ts;
    const cursor = cursors.find((cursor) => cursor.index === index)!;
    cursor.index = cursor.next[index]!;
    if (length > SHARED_CURSORS_LENGTH) yield;
  }
  observation.events += length;
  state.clock = laterOf(state.clock, addNs(base, offsetNs[length - 1]!));
  return true;
}

function risesWithoutSilence(offsetsNs: readonly number[], clockNs: number): boolean {
  if (offsetsNs[0]! - clockNs >= MIN_SILENCE_NS) return false;
  for (let i = 1; i < offsetsNs.length; i++) {
    const stepNs = offsetsNs[i]! - offsetsNs[i - 1]!;
    if (stepNs < 0 || stepNs >= MIN_SILENCE_NS) return false;
  }
  return true;
}

function applyUpTo(state: HostState, columns: IrqColumns, cursor: ColumnCursor, end: number): void {
  const cpu = state.cpu(cursor.cpu);
  const interrupts = cpu.interrupts!;
  const known = interrupts.size;

  cpu.lastEventAt = interrupts.recordColumns(columns, cursor, end);
  state.irqCount += interrupts.size - known;
}
