/**
 * What each device irq does on a CPU, and who sends that CPU its IPIs. A what-if needs both to tell
 * which wakeups would merge, and which would come apart, if an irq or a task were somewhere else.
 *
 * All of this is plain data, and is saved as it stands.
 */
import { MAX_IRQ_EFFECTS, MAX_TALLIED, MAX_TIMER_ORIGINS, TALLY_WINDOW } from './constants.ts';

/** How often something involved a CPU, or an irq on it. */
export interface Tally {
  cpu: number;
  irq: number | null;
  count: number;
}

/** Of its `interrupts`, each `woke` the CPU, or came `justAfter` another, or found the CPU at work. */
export interface IrqEffect {
  irq: number;
  interrupts: number;
  woke: number;
  justAfter: Tally[];
  /** Of those that woke the CPU, the ones that woke a task on it too. */
  wokeTask: number;
  /** The other CPUs that were awake as it came. */
  whileAwake: Tally[];
}

/** Of a CPU's wakeups by IPI, those that another CPU sent: from an irq, or with none, from a task. */
export interface IpiSources {
  wakeups: number;
  sentBy: Tally[];
}

/** Of a CPU's wheel timers of one name, those that an irq's handler armed, as for a delayed ACK. */
export interface TimerOrigin {
  name: string;
  armed: number;
  byIrq: Tally[];
}

/** Counts a timer, and returns its name's entry. A new name replaces the rarest, if there is no room. */
export function countTimer(origins: TimerOrigin[], name: string): TimerOrigin {
  let origin = origins.find((known) => known.name === name);
  if (!origin) {
    if (origins.length === MAX_TIMER_ORIGINS) origins.sort((a, b) => b.armed - a.armed).pop();
    origins.push((origin = { name, armed: 0, byIrq: [] }));
  }
  if (origin.armed >= TALLY_WINDOW) {
    origin.armed /= 2;
    halve(origin.byIrq);
  }
  origin.armed++;
  return origin;
}

/** Counts an interrupt, and returns its irq's entry. A new irq replaces the rarest, if there is no room. */
export function countInterrupt(effects: IrqEffect[], irq: number): IrqEffect {
  let effect = effectOf(effects, irq);
  if (!effect) {
    if (effects.length === MAX_IRQ_EFFECTS)
      effects.sort((a, b) => b.interrupts - a.interrupts).pop();
    effect = { irq, interrupts: 0, woke: 0, justAfter: [], wokeTask: 0, whileAwake: [] };
    effects.push(effect);
  }
  if (effect.interrupts >= TALLY_WINDOW) {
    effect.interrupts /= 2;
    effect.woke /= 2;
    effect.wokeTask /= 2;
    halve(effect.justAfter);
    halve(effect.whileAwake);
  }
  effect.interrupts++;
  return effect;
}

export function effectOf(effects: readonly IrqEffect[], irq: number | null): IrqEffect | undefined {
  return effects.find((effect) => effect.irq === irq);
}

/** `sender` is null if it is unknown. */
export function countIpi(sources: IpiSources, sender: Omit<Tally, 'count'> | null): void {
  if (sources.wakeups >= TALLY_WINDOW) {
    sources.wakeups /= 2;
    halve(sources.sentBy);
  }
  sources.wakeups++;
  if (sender) addTo(sources.sentBy, sender.cpu, sender.irq);
}

/** A new entry replaces the rarest, if there is no room. */
export function addTo(tallies: Tally[], cpu: number, irq: number | null): void {
  let rarest = tallies[0];
  for (const tally of tallies) {
    if (tally.cpu === cpu && tally.irq === irq) return void tally.count++;
    if (tally.count < rarest!.count) rarest = tally;
  }
  if (tallies.length < MAX_TALLIED) tallies.push({ cpu, irq, count: 1 });
  else tallies[tallies.indexOf(rarest!)] = { cpu, irq, count: 1 };
}

function halve(tallies: Tally[]): void {
  for (const tally of tallies) tally.count /= 2;
}
