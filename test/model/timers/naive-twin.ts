/** The rules of the hierarchy once more, with nothing cached: every answer looks at every CPU. */
import type { CpuState, HierarchyView } from '../../../src/model/answers.ts';

interface TwinCpu {
  cpu: number;
  state: CpuState;
  /** Its global timers. An idle CPU has the first of them queued. */
  timers: number[];
  wakeup: number | null;
  /** The groups above it, the lowest first. */
  above: TwinGroup[];
}

interface TwinGroup {
  level: number;
  /** The CPUs below each child, in the order of joining. */
  children: TwinCpu[][];
  migrator: TwinCpu[] | null;
}

const hasActive = (cpus: TwinCpu[]) => cpus.some(({ state }) => state === 'active');

export function earliestOf(timers: number[]): number | null {
  return timers.length > 0 ? Math.min(...timers) : null;
}

export class NaiveTwin {
  readonly cpus: TwinCpu[];
  /** The lowest level first. */
  readonly #groups: TwinGroup[];

  /** Takes only the shape from `view`. */
  constructor(view: HierarchyView) {
    this.cpus = view.cpus.map(({ cpu }) => ({
      cpu,
      state: 'idle',
      timers: [],
      wakeup: null,
      above: [],
    }));
    const byNumber = new Map(this.cpus.map((cpu) => [cpu.cpu, cpu]));
    const below = (cpus: number[]) => cpus.map((cpu) => byNumber.get(cpu)!);
    this.#groups = view.groups.map(({ id, level, cpus }) => {
      const groups = view.groups.filter(({ parent }) => parent === id).map((group) => group.cpus);
      const children = level === 0 ? cpus.map((cpu) => [cpu]) : groups;
      const group = { level, children: children.map(below), migrator: null };
      for (const cpu of below(cpus)) cpu.above.push(group);
      return group;
    });
  }

  get allIdle(): boolean {
    return !hasActive(this.cpus);
  }

  get migrators(): (number | null)[] {
    return this.#groups.map((group) => {
      const leads = (cpu: TwinCpu) =>
        cpu.above.every(({ level, migrator }) => level > group.level || migrator?.includes(cpu));
      return group.migrator?.find(leads)?.cpu ?? null;
    });
  }

  set(cpu: TwinCpu, state: CpuState): void {
    cpu.state = state;
    for (const group of cpu.above) {
      if (group.migrator && hasActive(group.migrator)) continue;
      group.migrator = group.children.find(hasActive) ?? null;
    }
    this.renewWakeup(cpu);
  }

  renewWakeup(cpu: TwinCpu): void {
    const isLastOut = cpu.state === 'idle' && this.allIdle;
    cpu.wakeup = isLastOut ? earliestOf(this.cpus.flatMap(({ timers }) => timers)) : null;
  }

  /** The idle CPUs whose timers `cpu` runs when it climbs. */
  reachOf(cpu: TwinCpu): TwinCpu[] {
    if (this.cpus.length === 1) return cpu.state === 'idle' ? [cpu] : [];
    const reach = new Set<TwinCpu>();
    for (const { migrator, children } of cpu.above) {
      if (migrator && !migrator.includes(cpu)) break;
      for (const other of children.filter((child) => !hasActive(child)).flat()) reach.add(other);
    }
    return [...reach];
  }
}
