/**
 * Applies a batch of compact interrupts a CPU at a time, with no object for each. That takes a third
 * of the time of applying them as events, and a property test holds the two to the same state.
 */
import { applyIrq } from './apply-event.ts';
import { eventAt, runsOf, type Run } from '../columns.ts';
import type { IrqColumns } from '../events.ts';
import type { HostState } from '../host-state.ts';
import { addNs, isBefore, laterOf } from '../time.ts';

/** Does nothing and returns false, unless the CPUs can be taken one by one and nothing is late. */
export function applyColumns(state: HostState, columns: IrqColumns): boolean {
  const { base, offsetNs } = columns;
  const { length } = offsetNs;
  if (length === 0 || !isRising(offsetNs)) return false;
  const runs = runsOf(columns);
  const isPlain = runs.every((run) => {
    const cpu = state.cpus[run.cpu];
    // Wakeups are explained across CPUs, so there the order between CPUs matters.
    if (!cpu?.interrupts || !cpu.lastEventAt || cpu.sleeper) return false;
    return !isBefore(addNs(base, offsetNs[run.place]!), cpu.lastEventAt);
  });
  if (!isPlain) return false;

  for (let place = 0; place < length; place++) {
    place += state.tally.pass(length - place);
    for (const run of runs) if (run.place < place) applyRun(state, columns, run, place);
    if (place === length) break;
    // The tally wants to see this one.
    const event = eventAt(columns, place);
    const cpu = state.cpu(event.cpu);
    applyIrq(state, cpu, event);
    cpu.lastEventAt = event.ts;
    const run = runs.find((run) => run.place === place)!;
    run.place = run.next[place]!;
  }
  state.clock = laterOf(state.clock, addNs(base, offsetNs[length - 1]!));
  return true;
}

function isRising(values: readonly number[]): boolean {
  for (let i = 1; i < values.length; i++) if (values[i]! < values[i - 1]!) return false;
  return true;
}

function applyRun(state: HostState, columns: IrqColumns, run: Run, end: number): void {
  const cpu = state.cpu(run.cpu);
  const interrupts = cpu.interrupts!;
  const known = interrupts.size;
  cpu.lastEventAt = interrupts.recordRun(columns, run, end);
  state.irqCount += interrupts.size - known;
}
