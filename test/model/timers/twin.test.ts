/** Random topologies, and random runs on them in which a naive twin plays the kernel. */
import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import type { HostEvent } from '../../../src/model/events.ts';
import type { Host } from '../../../src/model/host.ts';
import { hierarchyView } from '../../../src/model/queries.ts';
import { NS_PER_MS } from '../../../src/model/time.ts';
import {
  active,
  at,
  expire,
  hostWith,
  idle,
  offline,
  online,
  pull,
  range,
  sleep,
  timer,
  wake,
} from '../support.ts';
import { NaiveTwin, earliestOf } from './naive-twin.ts';

type TwinCpu = NaiveTwin['cpus'][number];

/** Runs of CPUs, each in any node and after any interval: uneven, interleaved and sparse. */
function topologies(longestRun: number) {
  const run = fc.tuple(fc.nat(9), fc.integer({ min: 1, max: longestRun }), fc.nat(3));
  return fc.array(run, { minLength: 1, maxLength: 12 }).map((runs) => {
    const nodes = new Map<number, string[]>();
    let next = 0;
    for (const [node, length, interval] of runs) {
      nodes.set(node, [
        ...(nodes.get(node) ?? []),
        `${next + interval}-${next + interval + length - 1}`,
      ]);
      next += interval + length;
    }
    return [...nodes.values()].map((ranges) => ranges.join(','));
  });
}

const TICK_MS = 4;
const OPS = ['toggle', 'toggle', 'allIdle', 'arm', 'arm', 'tick', 'tick', 'hotplug'] as const;
const steps = (maxLength: number) =>
  fc.array(fc.tuple(fc.constantFrom(...OPS), fc.nat(), fc.integer({ min: 1, max: 9 })), {
    maxLength,
    size: 'max',
  });

/** Makes each change in the twin, and reports it to the host as a kernel would. */
class Kernel {
  readonly #host: Host;
  readonly #twin: NaiveTwin;
  /** The ids of each CPU's timers are in step with the twin's list of their expiries. */
  readonly #ids = new Map<TwinCpu, string[]>();
  #armed = 0;
  #ticks = 0;
  #ms = 0;

  constructor(nodes: string[]) {
    this.#host = hostWith([], { nodes });
    this.#twin = new NaiveTwin(hierarchyView(this.#host));
    for (const cpu of this.#twin.cpus) this.#ids.set(cpu, []);
    const { cpu } = this.#twin.cpus[0]!;
    this.#send(idle(0, cpu), sleep(0, cpu));
  }

  step(op: (typeof OPS)[number], pick: number, ticks: number): void {
    const { cpus } = this.#twin;
    const cpu = cpus[pick % cpus.length]!;
    if (op === 'tick') for (let i = 0; i < ticks; i++) this.#tick();
    else if (op === 'allIdle') for (const other of cpus) this.#become(other, 'idle');
    else if (op === 'hotplug') this.#hotplug(cpu);
    else if (op === 'toggle') this.#become(cpu, cpu.state === 'idle' ? 'active' : 'idle');
    else if (cpu.state !== 'offline') this.#arm(cpu, (this.#ticks + ticks) * TICK_MS);
    this.#compare();
  }

  #become(cpu: TwinCpu, state: 'active' | 'idle'): void {
    if (cpu.state === 'offline' || cpu.state === state) return;
    this.#twin.set(cpu, state);
    this.#send((state === 'active' ? active : idle)(this.#ms, cpu.cpu));
  }

  #arm(cpu: TwinCpu, dueMs: number): void {
    const isFirst = dueMs < (earliestOf(cpu.timers) ?? Infinity);
    const id = `t#${this.#armed++}`;
    cpu.timers.push(dueMs);
    this.#ids.get(cpu)!.push(id);
    if (isFirst) this.#twin.renewWakeup(cpu);
    this.#send(timer(this.#ms, cpu.cpu, 'global', id, dueMs));
  }

  #hotplug(cpu: TwinCpu): void {
    if (cpu.state === 'offline') {
      this.#twin.set(cpu, 'active');
      return this.#send(online(this.#ms, cpu.cpu));
    }
    // Some other CPU runs the teardown, so at least that one is active.
    const other = this.#twin.cpus.find((c) => c !== cpu && c.state !== 'offline');
    if (!other) return;
    this.#become(other, 'active');
    this.#twin.set(cpu, 'offline');
    this.#send(offline(this.#ms, cpu.cpu));
    const fallback = this.#twin.cpus.find((c) => c.cpu === this.#twin.migrators.at(-1))!;
    fallback.timers.push(...cpu.timers.splice(0));
    this.#ids.get(fallback)!.push(...this.#ids.get(cpu)!.splice(0));
  }

  /** Only CPUs that are active or hold a wakeup get to act, and no due timer may be left over. */
  #tick(): void {
    const ms = (this.#ms = ++this.#ticks * TICK_MS);
    for (const cpu of this.#twin.cpus) {
      if (cpu.state === 'active') {
        this.#send(...this.#takeDue(cpu).map((id) => expire(ms, cpu.cpu, id)));
      } else if (cpu.wakeup === null || cpu.wakeup > ms) continue;
      this.#climb(cpu);
    }
    assert.deepEqual(
      this.#twin.cpus.filter(({ timers }) => timers.some((due) => due <= ms)).map(({ cpu }) => cpu),
      [],
    );
    this.#ms += TICK_MS / 2;
  }

  #climb(cpu: TwinCpu): void {
    const { hierarchy } = this.#host.state.timers;
    const ms = this.#ms;
    const owners = this.#twin.reachOf(cpu).filter((owner) => this.#takeDue(owner).length > 0);
    const pulled: number[] = [];
    for (let leaf; (leaf = hierarchy.nextToPull(hierarchy.leaf(cpu.cpu), at(ms)));) {
      pulled.push(leaf.cpu);
      this.#send(pull(ms, cpu.cpu, leaf.cpu));
    }
    assert.deepEqual(new Set(pulled), new Set(owners.map((owner) => owner.cpu)));
    this.#twin.renewWakeup(cpu);
    if (cpu.state === 'idle') this.#send(wake(ms, cpu.cpu), sleep(ms, cpu.cpu));
  }

  #takeDue(cpu: TwinCpu): string[] {
    const ids = this.#ids.get(cpu)!;
    const isDue = cpu.timers.map((dueMs) => dueMs <= this.#ms);
    cpu.timers = cpu.timers.filter((_, i) => !isDue[i]);
    this.#ids.set(
      cpu,
      ids.filter((_, i) => !isDue[i]),
    );
    return ids.filter((_, i) => isDue[i]);
  }

  #compare(): void {
    const { groups, cpus } = hierarchyView(this.#host);
    const text = (ms: number | null) => (ms === null ? null : String(ms * NS_PER_MS));
    const expected = this.#twin.cpus.map(({ cpu, state, timers, wakeup }) => {
      const nextGlobal = state === 'idle' ? text(earliestOf(timers)) : null;
      return { cpu, state, nextGlobal, wakeup: text(wakeup) };
    });
    assert.deepEqual(cpus, expected);
    assert.deepEqual(
      groups.map(({ migratorCpu }) => migratorCpu),
      this.#twin.migrators,
    );
  }

  #send(...events: HostEvent[]): void {
    this.#host.apply({ events });
  }
}

t.test('the hierarchy agrees with its twin, and every global timer is run on time', async () => {
  const property = fc.property(topologies(12), steps(80), (nodes, steps) => {
    const kernel = new Kernel(nodes);
    for (const step of steps) kernel.step(...step);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

t.test(
  'and so it does with 8,192 CPUs, and with thousands that are uneven and sparse',
  async () => {
    for (const nodes of [['0-8191'], ['0-4999,8000-8191', '5001', '5100-5700', '6000-6008']]) {
      const kernel = new Kernel(nodes);
      for (const i of range(12)) kernel.step(OPS[(i * 3) % OPS.length]!, i * 2731, 1 + (i % 4));
    }
  },
);

t.test('any topology has one root, groups of at most 8, and nodes kept apart below', async () => {
  const property = fc.property(topologies(600), (nodes) => {
    const { groups, cpus } = hierarchyView(hostWith([], { nodes }));
    const roots = groups.filter(({ parent }) => parent === null);
    assert.deepEqual(
      roots.map((root) => root.cpus.length),
      cpus.length > 1 ? [cpus.length] : [],
    );
    for (const group of groups) {
      const children = groups.filter(({ parent }) => parent === group.id);
      assert.ok((group.level === 0 ? group.cpus : children).length <= 8);
      assert.ok(group.node === null || children.every(({ node }) => node === group.node));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

t.test('two nodes of 24 CPUs give 6, 2 and 1 groups', async (t) => {
  const { groups } = hierarchyView(hostWith([], { nodes: ['0-23', '24-47'] }));
  t.strictSame(
    groups.map(({ level }) => level),
    [0, 0, 0, 0, 0, 0, 1, 1, 2],
  );
});
