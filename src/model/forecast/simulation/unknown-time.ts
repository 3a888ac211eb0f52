/**
 * Takes a simulated host across the time before `now` of which nothing is known. That time is not
 * simulated, so its length costs nothing. The timers have already been moved on by whole periods. What
 * is left is to tell which CPUs have woken meanwhile, and to put them back to sleep by the usual rules.
 */
import { addNs, nsBetween } from '../../time.ts';
import { isSooner } from '../../timers/expiry.ts';
import { nsToNextTick } from '../../timers/tick.ts';
import { type CpuPlan, type Plan, canWake } from '../plan.ts';
import type { SimulatedHost } from './simulated-host.ts';

export function passUnknownTime(plan: Plan, { hierarchy, cpus }: SimulatedHost): void {
  const woken = [...cpus.values()].filter((cpu) => canWake(cpu.plan) && hasWoken(plan, cpu.plan));
  for (const cpu of woken) {
    cpu.hasWokenUnseen = true;
    hierarchy.idle(cpu.leaf, cpu.nextGlobal);
    hierarchy.requeue(cpu.leaf, cpu.nextGlobal);
    cpu.leaf.wakeup = null;
  }
  // The last CPU to sleep took the duty. That is likeliest to be the one that wakes most.
  const earliest = hierarchy.firstUnattended;
  if (!earliest || [...cpus.values()].some(({ leaf }) => !isSooner(earliest.queued, leaf.wakeup)))
    return;
  const holders = woken.filter(({ leaf }) => !leaf.isolated);
  const busiest = holders.reduce(
    (a, b) => (wakeupsOf(b.plan) > wakeupsOf(a.plan) ? b : a),
    holders[0]!,
  );
  hierarchy.renewWakeup(holders.length > 0 ? busiest.leaf : earliest);
}

/** Whether something that the CPU was known to be waiting for has come before `now`. */
function hasWoken(
  { state, now, afterNs, tickNs }: Plan,
  { cpu, reported, sleepsFromNs }: CpuPlan,
): boolean {
  const { hierarchy, pending, ticks } = state.timers;
  const leaf = hierarchy.leaf(cpu);
  if (leaf.state === 'active') {
    if (!state.isAsleep(cpu)) return sleepsFromNs === 0;
    return nsToNextTick(addNs(now, -afterNs), ticks.anchor, tickNs) < afterNs;
  }
  const expiries = [
    leaf.wakeup ?? reported.sleepState?.sleepEntry?.duty,
    ...(['highres', 'pinned', 'tick'] as const).map((queue) => pending.first(cpu, queue)?.expires),
  ];
  return expiries.some((expires) => expires && nsBetween(now, expires) < 0);
}

function wakeupsOf({ reported }: CpuPlan): number {
  return reported.sleepState?.total?.count ?? 0;
}
