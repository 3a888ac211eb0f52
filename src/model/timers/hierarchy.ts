/** The rules by which idle CPUs leave their global timers to others, as in Linux 6.9 and later. */
import type { CpuState } from '../answers.ts';
import type { Time } from '../time.ts';
import { type Expiry, isDue, isSameExpiry, isSooner, soonerOf } from './expiry.ts';
import { type Group, type Member, type Seat, Tree, isSeat } from './tree.ts';

export interface SavedHierarchy {
  /** The CPUs that `nodes` does not name, in their order of joining. */
  joined: number[];
  /** Only those that differ from a CPU that has reported nothing. */
  seats: [cpu: number, state: CpuState, queued: Expiry, wakeup: Expiry][];
  /** For each group, the place of its migrator among its children, or -1. */
  migrators: number[];
}

/** Every change takes time in proportion to the height of the tree. */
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
    for (const cpu of saved.joined) hierarchy.seat(cpu);
    for (const [cpu, state, queued, wakeup] of saved.seats) {
      Object.assign(hierarchy.seat(cpu), { state, queued, wakeup });
    }
    hierarchy.tree.groups.forEach((group, i) => {
      group.migrator = group.children[saved.migrators[i] ?? -1] ?? null;
    });
    for (const [cpu] of saved.seats) settleAbove(hierarchy.seat(cpu));
    return hierarchy;
  }

  save(): SavedHierarchy {
    const seats: SavedHierarchy['seats'] = [];
    for (const seat of this.tree.seats) {
      if (seat && (seat.state !== 'idle' || seat.queued || seat.wakeup)) {
        seats.push([seat.cpu, seat.state, seat.queued, seat.wakeup]);
      }
    }
    const migrators = this.tree.groups.map(({ children, migrator }) =>
      migrator ? children.indexOf(migrator) : -1,
    );
    return { joined: [...this.#joined], seats, migrators };
  }

  copy(): Hierarchy {
    return Hierarchy.load(this.#nodes, this.save());
  }

  /** The same state of `cpus` on another topology. Migrators keep their roles where they can. */
  reshaped(nodes: readonly (readonly number[])[], cpus: readonly number[]): Hierarchy {
    const hierarchy = new Hierarchy(nodes);
    for (const cpu of cpus) hierarchy.seat(cpu);
    const seats = cpus.map((cpu) => this.seat(cpu)).sort((a, b) => reach(b) - reach(a));
    for (const { cpu, state, queued, wakeup } of seats) {
      settleAbove(Object.assign(hierarchy.seat(cpu), { state, queued, wakeup }));
    }
    return hierarchy;
  }

  /** The seat of `cpu`, which joins if it has none. One that `nodes` omits joins the first node. */
  seat(cpu: number): Seat {
    const { tree } = this;
    const seat = tree.seats[cpu];
    if (seat) return seat;
    const oldRoot = tree.root;
    const from = this.#nodes.length > 0 ? cpu : tree.seats.length;
    for (let next = from; next <= cpu; next++) tree.add(next, 0);
    this.#joined.push(cpu);
    if (oldRoot) settleAbove(oldRoot);
    settleAbove(tree.seats[from]!);
    return tree.seats[cpu]!;
  }

  get allIdle(): boolean {
    return !this.tree.root || !isActive(this.tree.root);
  }

  /** The CPU whose expiry is the earliest in the tree, if no CPU is active to see to it. */
  get unattended(): Seat | null {
    return this.tree.root && offerOf(this.tree.root);
  }

  /** The CPU that takes the timers of an offline one: an active one where possible. */
  get heir(): Seat | null {
    let member = this.tree.root;
    while (member && !isSeat(member)) {
      member = member.migrator ?? member.children.find(isOnline) ?? null;
    }
    return member && isOnline(member) ? member : null;
  }

  activate(seat: Seat): void {
    this.#change(seat, 'active', null);
  }

  /** An active CPU stops its tick, or an idle one reports its first global timer anew. */
  idle(seat: Seat, nextGlobal: Expiry): void {
    const isNews = nextGlobal !== null && !isSameExpiry(nextGlobal, seat.queued);
    if (seat.state === 'active' || (seat.state === 'idle' && isNews)) {
      this.#change(seat, 'idle', nextGlobal);
      this.renewWakeup(seat);
    }
  }

  takeOffline(seat: Seat): void {
    this.#change(seat, 'offline', null);
  }

  /** Replaces what an idle CPU has queued, as after a pull. Nobody's wakeup changes. */
  requeue(owner: Seat, nextGlobal: Expiry): void {
    if (owner.state !== 'idle') return;
    owner.queued = nextGlobal;
    settleAbove(owner);
  }

  /** An idle CPU that is about to sleep takes the duty if no CPU is active, and else lets it go. */
  renewWakeup(seat: Seat): void {
    if (seat.state === 'idle') seat.wakeup = this.unattended?.queued ?? null;
  }

  /** The next CPU whose due timers `seat` has to run, on a tick or at its wakeup. */
  nextToPull(seat: Seat, now: Time): Seat | null {
    if (seat.parent === null) return isDue(seat.queued, now) ? seat : null;
    for (let child: Member = seat; child.parent; child = child.parent) {
      const { migrator, first }: Group = child.parent;
      if (migrator !== null && migrator !== child) break;
      if (first && isDue(first.queued, now)) return first;
    }
    return null;
  }

  /** What an active CPU would have to wake for if it went idle now. Changes nothing. */
  quickCheck(seat: Seat, ownGlobal: Expiry): Expiry {
    let earliest = ownGlobal;
    for (let child: Member = seat; child.parent; child = child.parent) {
      if (child.parent.children.some((other) => other !== child && isActive(other))) return null;
      earliest = soonerOf(earliest, child.parent.first?.queued ?? null);
    }
    return earliest;
  }

  #change(seat: Seat, state: CpuState, queued: Expiry): void {
    seat.state = state;
    seat.queued = queued;
    seat.wakeup = null;
    settleAbove(seat);
  }
}

/** The CPU that the migrators lead down to, or null for an idle member. */
export function migratorOf(member: Member): Seat | null {
  if (isSeat(member)) return member.state === 'active' ? member : null;
  return member.migrator && migratorOf(member.migrator);
}

/** The nearest active CPU that answers for `seat`, or `seat` itself if none is active. */
export function runnerFor(seat: Seat): Seat {
  let member: Member | null = seat;
  while (member && !isActive(member)) member = member.parent;
  return (member && migratorOf(member)) ?? seat;
}

function isOnline(member: Member): boolean {
  return isSeat(member) ? member.state !== 'offline' : member.online;
}

function isActive(member: Member): boolean {
  return isSeat(member) ? member.state === 'active' : member.migrator !== null;
}

/** An active group keeps its expiries to itself, since its own migrator runs them. */
function offerOf(member: Member): Seat | null {
  if (isSeat(member)) return member.queued ? member : null;
  return member.migrator ? null : member.first;
}

/** Brings each group above `member` in line with its children. */
function settleAbove(member: Member): void {
  for (let group = member.parent; group; group = group.parent) {
    group.migrator = chooseMigrator(group);
    group.online = group.children.some(isOnline);
    group.first = null;
    for (const child of group.children) {
      const offer = offerOf(child);
      if (offer && isSooner(offer.queued, group.first?.queued ?? null)) group.first = offer;
    }
  }
}

function chooseMigrator({ migrator, children }: Group): Member | null {
  return migrator && isActive(migrator) ? migrator : (children.find(isActive) ?? null);
}

/** The number of levels on which a CPU is the migrator. */
function reach(member: Member): number {
  return member.parent?.migrator === member ? 1 + reach(member.parent) : 0;
}
