/** Replays recordings of Linux 6.12 as a host's events, and compares with the kernel's answers. */
import { readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import type { HostEvent } from '../../../src/model/events.ts';
import type { Host } from '../../../src/model/host.ts';
import { hierarchyView } from '../../../src/model/queries.ts';
import { TIME_ZERO, addNs } from '../../../src/model/time.ts';
import { hostWith } from '../support.ts';

interface Header {
  nodes: string[];
  groups: Record<string, number[]>;
  start: Record<string, number | null>;
}

interface Step {
  ts: number;
  op: 'active' | 'idle' | 'newTimer' | 'pulled' | 'online' | 'offline';
  cpu: number;
  global?: number | null;
  expect?: { migrators?: Record<string, number>; wakeup?: number | null; by?: number };
}

const time = (ns: number) => addNs(TIME_ZERO, ns);
const expiry = (ns?: number | null) => (typeof ns === 'number' ? time(ns) : null);

function eventOf({ op, cpu, ts, global, expect }: Step): HostEvent {
  const common = { cpu, ts: time(ts), nextGlobal: expiry(global) };
  if (op === 'pulled') return { ...common, type: 'pull', cpu: expect?.by ?? cpu, owner: cpu };
  return { ...common, type: op === 'newTimer' ? 'idle' : op };
}

/** Whether the climb of CPU `by` reaches a group in which `owner` has its expiry queued. */
function reaches(host: Host, by: number, { cpu: owner, ts }: Step): boolean {
  const copy = host.state.timers.hierarchy.copy();
  // Twice, the kernel queued an expiry without tracing it.
  const due = copy.leaf(owner).queued ?? time(ts);
  copy.requeue(copy.leaf(owner), due);
  for (let leaf; (leaf = copy.nextToPull(copy.leaf(by), due)); copy.requeue(leaf, null)) {
    if (leaf.cpu === owner) return true;
  }
  return false;
}

function answersTo(host: Host, step: Step): Step['expect'] {
  const { by } = step.expect ?? {};
  const reached = by !== undefined && reaches(host, by, step);
  host.apply({ events: [eventOf(step)] });
  const { groups, cpus } = hierarchyView(host);
  const activeGroups = groups.filter(({ migratorCpu }) => migratorCpu !== null);
  const { wakeup } = cpus.find(({ cpu }) => cpu === step.cpu)!;
  return {
    migrators: Object.fromEntries(activeGroups.map(({ id, migratorCpu }) => [id, migratorCpu!])),
    wakeup: wakeup === null ? null : Number(wakeup),
    by: reached ? by : undefined,
  };
}

for (const name of ['4cpu', '12cpu-2node-hotplug', '16cpu', '48cpu-2node']) {
  t.test(name, async (t) => {
    const file = new URL(`../../fixtures/hierarchy/${name}.jsonl.gz`, import.meta.url);
    const lines = gunzipSync(readFileSync(file)).toString().trim().split('\n');
    const [header, ...steps] = lines.map((line) => JSON.parse(line)) as [Header, ...Step[]];
    const start = Object.entries(header.start).map(([cpu, global]) => {
      return eventOf({ op: 'idle', cpu: Number(cpu), ts: 0, global });
    });
    const host = hostWith(start, { nodes: header.nodes });
    const groups = hierarchyView(host).groups.map(({ id, cpus }) => [id, cpus]);
    t.strictSame(Object.fromEntries(groups), header.groups, 'the groups');

    let checks = 0;
    const wrong = steps.flatMap((step) => {
      const answers = answersTo(host, step)!;
      const keys = Object.keys(step.expect ?? {}) as (keyof typeof answers)[];
      checks += keys.length;
      const holds = keys.every((key) => isDeepStrictEqual(answers[key], step.expect![key]));
      return holds ? [] : [{ step, answers }];
    });
    t.strictSame(wrong.slice(0, 3), [], `${checks} answers`);
  });
}
