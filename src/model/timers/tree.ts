/** The shape of the timer pull hierarchy: which CPUs share a group, level by level. */
import type { CpuState } from '../answers.ts';
import type { Expiry } from './expiry.ts';

const GROUP_SIZE = 8;

/** A CPU's place in the hierarchy. */
export interface Seat {
  readonly level: -1;
  readonly cpu: number;
  readonly node: number;
  parent: Group | null;
  state: CpuState;
  /** The first global timer, which an idle CPU leaves to the others. */
  queued: Expiry;
  /** When this idle CPU must wake to run the others' timers. */
  wakeup: Expiry;
}

export interface Group {
  readonly id: string;
  readonly level: number;
  /** Null on the levels that join nodes. */
  readonly node: number | null;
  parent: Group | null;
  /** In their order of joining. */
  readonly children: Member[];
  /** The active child that answers for the idle ones. Null while the group is idle. */
  migrator: Member | null;
  /** The CPU with the earliest expiry among those that the idle children offer. */
  first: Seat | null;
  /** Whether any CPU below it is online. */
  online: boolean;
}

export type Member = Seat | Group;

export function isSeat(member: Member): member is Seat {
  return member.level < 0;
}

export function cpusBelow(member: Member): number[] {
  return isSeat(member) ? [member.cpu] : member.children.flatMap(cpusBelow);
}

export class Tree {
  /** By CPU number, with holes where the numbers are sparse. */
  readonly seats: (Seat | undefined)[] = [];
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
    const seat: Seat = {
      level: -1,
      cpu,
      node,
      parent: null,
      state: 'idle',
      queued: null,
      wakeup: null,
    };
    this.seats[cpu] = seat;
    this.#attach(seat);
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

function levelsFor(cpus: number): number {
  let levels = 0;
  while (GROUP_SIZE ** levels < cpus) levels++;
  return levels;
}
