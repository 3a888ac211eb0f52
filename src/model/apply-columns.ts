/**
 * Applies a batch of compact interrupts a CPU at a time, with no object for each. That takes a third
 * of the time of applying them as events, and a property test holds the two to the same state.
 */
import { applyIrq } from './apply-event.ts';
import { eventAt } from './columns.ts';
import type { IrqColumns } from './events.ts';
import type { HostState } from './host-state.ts';
import { addNs, isBefore, laterOf } from './time.ts';

/** Each CPU's places in the columns, by CPU number. */
type Runs = number[][];

/** Does nothing and returns false, unless the CPUs can be taken one by one and nothing is late. */
export function applyColumns(state: HostState, columns: IrqColumns): boolean {
  const { base, offsetNs } = columns;
  const { length } = offsetNs;
  if (length === 0 || !isRising(offsetNs)) return false;
  const whole = runsOf(columns, 0, length);
  const isPlain = whole.every((run, number) => {
    const cpu = state.cpus[number];
    // Wakeups are explained across CPUs, so there the order between CPUs matters.
    if (!cpu?.interrupts || !cpu.lastEventAt || cpu.sleeper) return false;
    return !isBefore(addNs(base, offsetNs[run[0]!]!), cpu.lastEventAt);
  });
  if (!isPlain) return false;

  for (let from = 0; from < length; from++) {
    const count = state.tally.pass(length - from);
    applyRuns(state, columns, count === length ? whole : runsOf(columns, from, from + count));
    from += count;
    if (from === length) break;
    // The tally wants to see this one.
    const event = eventAt(columns, from);
    const cpu = state.cpu(event.cpu);
    applyIrq(state, cpu, event);
    cpu.lastEventAt = event.ts;
  }
  state.clock = laterOf(state.clock, addNs(base, offsetNs[length - 1]!));
  return true;
}

function isRising(values: readonly number[]): boolean {
  for (let i = 1; i < values.length; i++) if (values[i]! < values[i - 1]!) return false;
  return true;
}

function runsOf({ cpu }: IrqColumns, from: number, to: number): Runs {
  const runs: Runs = [];
  const left: number[] = [];
  for (let i = from; i < to; i++) left[cpu[i]!] = (left[cpu[i]!] ?? 0) + 1;
  // Counted first and filled from the end, so that no run has to grow.
  for (let i = to - 1; i >= from; i--) {
    const number = cpu[i]!;
    (runs[number] ??= new Array<number>(left[number]!))[--left[number]!] = i;
  }
  return runs;
}

function applyRuns(state: HostState, columns: IrqColumns, runs: Runs): void {
  runs.forEach((run, number) => {
    const cpu = state.cpu(number);
    const interrupts = cpu.interrupts!;
    const known = interrupts.size;
    cpu.lastEventAt = interrupts.recordRun(columns, run);
    state.irqCount += interrupts.size - known;
  });
}
