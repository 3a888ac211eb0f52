/** The shape of the timer pull hierarchy: which CPUs share a group, level by level. */
import type { CpuState } from '../../answers.ts';
import type { Expiry } from '../expiry.ts';

/** The most children of a group, as in the kernel. */
const GROUP_SIZE = 8;

/**
 * A CPU as a leaf of the hierarchy. It is `active` while its tick runs, `idle` once it has stopped
 * the tick, or `offline`. Only an idle CPU has a `queued` expiry or a `wakeup`.
 */
export interface HierarchyCpu {
  readonly level: -1;
  readonly cpu: number;
  readonly node: number;
  parent: Group | null;
  state: CpuState;
  /** It runs, but takes no part: it stays `idle` here, queues nothing and holds no duty. */
  isolated: boolean;
  /** The expiry of its first global timer, which it leaves to the other CPUs. */
  queued: Expiry;
  /** Its wakeup duty: when it must wake to run global timers, as no CPU was active to do so. */
  wakeup: Expiry;
}

/** A group is active while any of its children is, and has a migrator exactly then. */
export interface Group {
  readonly id: string;
  readonly level: number;
  /** Null on the levels that join nodes. */
  readonly node: number | null;
  parent: Group | null;
  /** In their order of joining. */
  readonly children: Member[];
  /** The active child that runs the idle ones' timers. Null while the group is idle. */
  migrator: Member | null;
  /** The CPU with the earliest expiry queued by its idle children. */
  first: HierarchyCpu | null;
  /** Whether any CPU below it is online. */
  online: boolean;
}

export type Member = HierarchyCpu | Group;

export function isLeaf(member: Member): member is HierarchyCpu {
  return member.level < 0;
}

export function cpusBelow(member: Member): number[] {
  return isLeaf(member) ? [member.cpu] : member.children.flatMap(cpusBelow);
}

/**
 * CPUs join in rising order. Each takes the newest group of its node if that has room, and otherwise
 * starts a new one, which joins the level above in the same way. There is always exactly one root.
 */
export class Tree {
  /** By CPU number, with empty entries where the numbers are sparse. */
  readonly leaves: (HierarchyCpu | undefined)[] = [];
  /** In their order of creation. */
  readonly groups: Group[] = [];
  /** A lone CPU is its own root. */
  root: Member | null = null;
  /** For each level: how many groups it has, and the newest of each node. */
  readonly #levels: { size: number; newest: Map<number | null, Group> }[] = [];
  readonly #levelsWithinNode: number;

  constructor(nodes: readonly (readonly number[])[]) {
    const cpus = nodes.flatMap((list, node) => list.map((cpu) => ({ cpu, node })));
    this.#levelsWithinNode =
      nodes.length > 1 ? levelsFor(Math.ceil(cpus.length / nodes.length)) : Infinity;
    for (const { cpu, node } of cpus.sort((a, b) => a.cpu - b.cpu)) this.add(cpu, node);
  }

  add(cpu: number, node: number): void {
    const leaf: HierarchyCpu = {
      level: -1,
      cpu,
      node,
      parent: null,
      state: 'idle',
      isolated: false,
      queued: null,
      wakeup: null,
    };
    this.leaves[cpu] = leaf;
    this.#attach(leaf);
  }

  #attach(member: Member): void {
    if (this.root === null) {
      this.root = member;
      return;
    }
    if (this.root.level === member.level) this.root = this.#startGroup(this.root);
    const group = this.#levels[member.level + 1]?.newest.get(this.#nodeAbove(member));
    if (group && group.children.length < GROUP_SIZE) {
      group.children.push(member);
      member.parent = group;
    } else {
      this.#attach(this.#startGroup(member));
    }
  }

  #startGroup(child: Member): Group {
    const level = child.level + 1;
    const row = (this.#levels[level] ??= { size: 0, newest: new Map() });
    const group: Group = {
      id: `${level}:${row.size++}`,
      level,
      node: this.#nodeAbove(child),
      parent: null,
      children: [child],
      migrator: null,
      first: null,
      online: true,
    };
    child.parent = group;
    row.newest.set(group.node, group);
    this.groups.push(group);
    return group;
  }

  #nodeAbove(member: Member): number | null {
    return member.level + 1 < this.#levelsWithinNode ? member.node : null;
  }
}

/** The height of the lowest tree that holds this many CPUs. */
function levelsFor(cpus: number): number {
  let levels = 0;
  for (let room = 1; room < cpus; room *= GROUP_SIZE) levels++;
  return levels;
}
