/** The rules by which idle CPUs leave their global timers to others, as in Linux 6.9 and later. */
import type { CpuState } from '../../answers.ts';
import { type Time, addNs } from '../../time.ts';
import { type Expiry, isDue, isSameExpiry, isSooner, soonerOf } from '../expiry.ts';
import { type Group, type Member, type HierarchyCpu, Tree, isLeaf } from './tree.ts';

export interface SavedHierarchy {
  /** The CPUs that `nodes` does not name, in their order of joining. */
  joined: number[];
  /** Only those that differ from a CPU that has reported nothing. */
  leaves: [cpu: number, state: CpuState, queued: Expiry, wakeup: Expiry][];
  /** For each group, the place of its migrator among its children, or -1. */
  migrators: number[];
  isolated?: number[];
}

/**
 * The timer pull hierarchy of one host. After every change, each group's `migrator`, `first` and
 * `online` agree with its children, and a migrator keeps its role for as long as it is active. A
 * change takes time in proportion to the height of the tree.
 */
export class Hierarchy {
  readonly tree: Tree;
  readonly #nodes: readonly (readonly number[])[];
  readonly #joined: number[] = [];

  /** With no nodes, it is one node from CPU 0 to the highest that has joined. */
  constructor(nodes: readonly (readonly number[])[] = []) {
    this.#nodes = nodes;
    this.tree = new Tree(nodes);
  }

  static load(nodes: readonly (readonly number[])[], saved: SavedHierarchy): Hierarchy {
    const hierarchy = new Hierarchy(nodes);
    for (const cpu of saved.joined) hierarchy.leaf(cpu);
    for (const [cpu, state, queued, wakeup] of saved.leaves) {
      Object.assign(hierarchy.leaf(cpu), { state, queued, wakeup });
    }
    for (const cpu of saved.isolated ?? []) hierarchy.leaf(cpu).isolated = true;
    hierarchy.tree.groups.forEach((group, i) => {
      group.migrator = group.children[saved.migrators[i] ?? -1] ?? null;
    });
    for (const [cpu] of saved.leaves) updateAbove(hierarchy.leaf(cpu));
    return hierarchy;
  }

  save(): SavedHierarchy {
    const leaves: SavedHierarchy['leaves'] = [];
    const isolated: number[] = [];
    for (const leaf of this.tree.leaves) {
      if (leaf?.isolated) isolated.push(leaf.cpu);
      if (leaf && (leaf.state !== 'idle' || leaf.queued || leaf.wakeup)) {
        leaves.push([leaf.cpu, leaf.state, leaf.queued, leaf.wakeup]);
      }
    }
    const migrators = this.tree.groups.map(({ children, migrator }) =>
      migrator ? children.indexOf(migrator) : -1,
    );
    return { joined: [...this.#joined], leaves, migrators, isolated };
  }

  copy(): Hierarchy {
    return Hierarchy.load(this.#nodes, this.save());
  }

  /** The same state of `cpus` on another topology. Migrators keep their roles where they can. */
  reshaped(nodes: readonly (readonly number[])[], cpus: readonly number[]): Hierarchy {
    const hierarchy = new Hierarchy(nodes);
    for (const cpu of cpus) hierarchy.leaf(cpu);
    const leaves = cpus
      .map((cpu) => this.leaf(cpu))
      .sort((a, b) => levelsAsMigrator(b) - levelsAsMigrator(a));
    for (const { cpu, state, isolated, queued, wakeup } of leaves) {
      updateAbove(Object.assign(hierarchy.leaf(cpu), { state, isolated, queued, wakeup }));
    }
    return hierarchy;
  }

  /** The leaf of `cpu`, which joins if it has none. One that `nodes` omits joins the first node. */
  leaf(cpu: number): HierarchyCpu {
    return this.tree.leaves[cpu] ?? this.#join(cpu);
  }

  get allIdle(): boolean {
    return !this.tree.root || !isActive(this.tree.root);
  }

  /** The CPU with the earliest queued expiry in the tree, if no CPU is active to run it. */
  get firstUnattended(): HierarchyCpu | null {
    return this.tree.root && firstForParent(this.tree.root);
  }

  /** The CPU that takes the timers of an offline one: an active one where possible. */
  get fallbackCpu(): HierarchyCpu | null {
    let member = this.tree.root;
    while (member && !isLeaf(member)) {
      member = member.migrator ?? member.children.find(isOnline) ?? null;
    }
    return member && isOnline(member) ? member : null;
  }

  activate(leaf: HierarchyCpu): void {
    if (!leaf.isolated && leaf.state !== 'active') this.#change(leaf, 'active', null);
  }

  bringOnline(leaf: HierarchyCpu): void {
    leaf.isolated = false;
    this.activate(leaf);
  }

  isolate(leaf: HierarchyCpu): void {
    leaf.isolated = true;
    this.#change(leaf, 'idle', null);
  }

  /** Its state is unknown, unless it is offline. */
  forget(leaf: HierarchyCpu): void {
    if (leaf.state !== 'offline') this.#change(leaf, 'idle', null);
  }

  /** Moves every expiry by the same time, which changes no order. */
  postpone(ns: number): void {
    for (const leaf of this.tree.leaves) {
      if (leaf?.queued) leaf.queued = addNs(leaf.queued, ns);
      if (leaf?.wakeup) leaf.wakeup = addNs(leaf.wakeup, ns);
    }
  }

  /** An active CPU stops its tick, or an idle one reports its first global timer anew. */
  idle(leaf: HierarchyCpu, nextGlobal: Expiry): void {
    if (leaf.isolated) return;
    const isNews = nextGlobal !== null && !isSameExpiry(nextGlobal, leaf.queued);
    if (leaf.state === 'active' || (leaf.state === 'idle' && isNews)) {
      this.#change(leaf, 'idle', nextGlobal);
      this.renewWakeup(leaf);
    }
  }

  takeOffline(leaf: HierarchyCpu): void {
    leaf.isolated = false;
    this.#change(leaf, 'offline', null);
  }

  /** Replaces what an idle CPU has queued, as after a pull. Nobody's wakeup changes. */
  requeue(owner: HierarchyCpu, nextGlobal: Expiry): void {
    if (owner.state !== 'idle' || owner.isolated) return;
    owner.queued = nextGlobal;
    updateAbove(owner);
  }

  /** An idle CPU is about to sleep. It takes the wakeup duty if no CPU is active, or drops its own. */
  renewWakeup(leaf: HierarchyCpu): void {
    if (leaf.state !== 'idle' || leaf.isolated) return;
    leaf.wakeup = this.firstUnattended?.queued ?? null;
  }

  /** The next CPU whose due timers `leaf` has to run, on a tick or at its wakeup. */
  nextToPull(leaf: HierarchyCpu, now: Time): HierarchyCpu | null {
    if (leaf.isolated) return null;
    if (leaf.parent === null) return isDue(leaf.queued, now) ? leaf : null;
    for (let child: Member = leaf; child.parent; child = child.parent) {
      const { migrator, first }: Group = child.parent;
      if (migrator !== null && migrator !== child) break;
      if (first && isDue(first.queued, now)) return first;
    }
    return null;
  }

  /** What an active CPU would have to wake for if it went idle now. Changes nothing. */
  quickCheck(leaf: HierarchyCpu, ownGlobal: Expiry): Expiry {
    let earliest = ownGlobal;
    for (let child: Member = leaf; child.parent; child = child.parent) {
      if (child.parent.children.some((other) => other !== child && isActive(other))) return null;
      earliest = soonerOf(earliest, child.parent.first?.queued ?? null);
    }
    return earliest;
  }

  #join(cpu: number): HierarchyCpu {
    const { tree } = this;
    const oldRoot = tree.root;
    const from = this.#nodes.length > 0 ? cpu : tree.leaves.length;
    for (let next = from; next <= cpu; next++) tree.add(next, 0);
    this.#joined.push(cpu);
    if (oldRoot) updateAbove(oldRoot);
    updateAbove(tree.leaves[from]!);
    return tree.leaves[cpu]!;
  }

  #change(leaf: HierarchyCpu, state: CpuState, queued: Expiry): void {
    leaf.state = state;
    leaf.queued = queued;
    leaf.wakeup = null;
    updateAbove(leaf);
  }
}

/** The CPU that is reached by following migrators downwards, or null for an idle member. */
export function migratorOf(member: Member): HierarchyCpu | null {
  if (isLeaf(member)) return member.state === 'active' ? member : null;
  return member.migrator && migratorOf(member.migrator);
}

/** The active CPU that would pull the timers of `leaf`, or `leaf` itself if none is. */
export function runnerFor(leaf: HierarchyCpu): HierarchyCpu {
  let member: Member | null = leaf;
  while (member && !isActive(member)) member = member.parent;
  return (member && migratorOf(member)) ?? leaf;
}

function isOnline(member: Member): boolean {
  return isLeaf(member) ? member.state !== 'offline' : member.online;
}

function isActive(member: Member): boolean {
  return isLeaf(member) ? member.state === 'active' : member.migrator !== null;
}

/** What a member queues in its parent. An active group queues nothing: its migrator runs its timers. */
function firstForParent(member: Member): HierarchyCpu | null {
  if (isLeaf(member)) return member.queued ? member : null;
  return member.migrator ? null : member.first;
}

/** Brings each group above `member` in line with its children. */
function updateAbove(member: Member): void {
  for (let group = member.parent; group; group = group.parent) {
    let firstActive: Member | null = null;
    let first: HierarchyCpu | null = null;
    let online = false;
    for (const child of group.children) {
      if (isActive(child)) {
        firstActive ??= child;
        continue;
      }
      online ||= isOnline(child);
      const own = firstForParent(child);
      if (own !== null && (first === null || isSooner(own.queued, first.queued))) first = own;
    }
    if (group.migrator === null || !isActive(group.migrator)) group.migrator = firstActive;
    group.online = online || firstActive !== null;
    group.first = first;
  }
}

/** The number of levels on which a CPU is the migrator. */
function levelsAsMigrator(member: Member): number {
  return member.parent?.migrator === member ? 1 + levelsAsMigrator(member.parent) : 0;
}
