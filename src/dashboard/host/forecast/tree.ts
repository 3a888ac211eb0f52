/** The timer pull hierarchy as nested lists, with the root on the left and CPUs on the right. */
import type { HierarchyAnswer } from '../../../api/host-answers.ts';
import { fill, html, type Child, type Component } from '../../dom.ts';
import { counted, durationNs, nsFrom } from '../../format.ts';
import { card, note, scroller, terms } from '../../parts/layout.ts';
import type { HostAnswers } from '../answers.ts';

type TreeGroup = HierarchyAnswer['groups'][number];
type TreeCpu = HierarchyAnswer['cpus'][number] & { busy: boolean };

/** A tree this deep is drawn more tightly. */
const DEEP_LEVELS = 4;

export function treeCard(): Component<HostAnswers> {
  const size = note();
  const summary = html('p', { class: 'summary' });
  const tree = html('ul', { class: 'tree' });
  const drawing = html(
    'div',
    { class: 'hierarchy' },
    html('div', { class: 'stack' }, scroller('Groups of CPUs', tree), legend()),
    terms([
      ['Group', 'The kernel groups CPUs, so that an idle one need not wake for its own timers.'],
      ['Active, idle', 'A CPU is active while its tick runs, and idle once that has stopped.'],
      ['Migrator', 'The active CPU that runs, or pulls, the timers of its group’s idle CPUs.'],
      ['Wakeup duty', 'The last CPU to go idle must wake for the next timer of all the others.'],
    ]),
  );
  return {
    element: card('Timer hierarchy', size, summary, drawing),
    show(answers) {
      const { groups, levels } = answers.hierarchy;
      fill(size, levels > 0 && `${counted(groups.length, 'group')} on ${counted(levels, 'level')}`);
      fill(summary, summarise(answers));
      tree.classList.toggle('deep', levels >= DEEP_LEVELS);
      drawing.hidden = groups.length === 0;
      fill(tree, ...drawTree(answers));
    },
  };
}

function summarise({ hierarchy: { groups, cpus, now }, host, forecast }: HostAnswers): string {
  const root = groups.find(({ parent }) => parent === null);
  if (!root) return 'With fewer than two CPUs there is no hierarchy.';
  if (host.timerModel === 'local') return 'This host does not pull timers: each wakes its own CPU.';
  const duties = cpus.flatMap(({ cpu, wakeup }) =>
    wakeup ? { cpu, inNs: nsFrom(now, wakeup) } : [],
  );
  const [first] = duties.sort((a, b) => a.inNs - b.inNs);
  const noneActive = forecast.cpus.some(({ busy }) => busy)
    ? 'Every CPU’s tick is stopped.'
    : 'Every CPU is idle.';
  const state =
    root.migratorCpu === null
      ? noneActive
      : `CPU ${root.migratorCpu} is the top group’s migrator: it runs timers for CPUs that are idle.`;
  if (!first) return `${state} No CPU holds the wakeup duty.`;
  // A CPU keeps its duty when another becomes active, so several can hold one.
  const duty =
    duties.length > 1 ? `the first of ${duties.length} wakeup duties` : 'the wakeup duty';
  return `${state} CPU ${first.cpu} holds ${duty}, due ${when(first.inNs)}.`;
}

function when(inNs: number): string {
  return inNs > 0 ? `in ${durationNs(inNs)}` : 'now';
}

function drawTree({ hierarchy: { groups, cpus, now }, forecast }: HostAnswers): HTMLElement[] {
  const busy = new Set(forecast.cpus.filter(({ busy }) => busy).map(({ cpu }) => cpu));
  const byNumber = new Map(
    cpus.map((member) => [member.cpu, { ...member, busy: busy.has(member.cpu) }]),
  );
  const childrenOf = (id: string | null) => groups.filter(({ parent }) => parent === id);
  const branch = (group: TreeGroup, above?: TreeGroup): HTMLElement => {
    const members = () => group.cpus.flatMap((cpu) => byNumber.get(cpu) ?? []);
    const below =
      group.level > 0
        ? html('ul', {}, ...childrenOf(group.id).map((child) => branch(child, group)))
        : html(
            'div',
            { class: 'leaves' },
            ...members().map((member) => cpuBadge(member, group, now)),
          );
    // The heavy line follows the parent's migrator down to its CPU.
    const hasMigrator = group.migratorCpu !== null && group.migratorCpu === above?.migratorCpu;
    return html('li', { class: hasMigrator && 'migrator-path' }, groupBox(group, now), below);
  };
  return childrenOf(null).map((root) => branch(root));
}

function groupBox({ id, node, migratorCpu, nextExpiry }: TreeGroup, now: string): HTMLElement {
  const isActive = migratorCpu !== null;
  const title = nextExpiry
    ? `Its first global timer is due ${when(nsFrom(now, nextExpiry))}`
    : 'No global timer is queued';
  return html(
    'div',
    { class: isActive ? 'group active' : 'group', title },
    html('span', {}, html('b', {}, id), node !== null && ` node ${node}`),
    html('span', {}, isActive ? `migrator ${migratorCpu}` : 'idle'),
  );
}

function cpuBadge(
  { cpu, state, wakeup, busy }: TreeCpu,
  group: TreeGroup,
  now: string,
): HTMLElement {
  const isMigrator = cpu === group.migratorCpu;
  const kinds = ['cpu', state, busy && 'busy', isMigrator && 'migrator', wakeup && 'duty'];
  const facts = [
    `CPU ${cpu}`,
    // A busy CPU whose tick is stopped is idle to the hierarchy, but to nobody else.
    busy && state === 'idle' ? 'tick stopped' : state,
    busy && 'busy',
    isMigrator && 'migrator',
    wakeup && `wakeup duty ${when(nsFrom(now, wakeup))}`,
  ];
  const title = facts.filter(Boolean).join(', ');
  return html('span', { class: kinds.filter(Boolean).join(' '), role: 'img', title }, String(cpu));
}

function legend(): HTMLElement {
  const key = (kinds: string, text: Child) =>
    html('li', {}, html('span', { class: `cpu ${kinds}` }), text);
  return html(
    'ul',
    { class: 'legend' },
    key('idle', 'idle'),
    key('active', 'active'),
    key('active migrator', 'migrator'),
    key('idle duty', 'wakeup duty'),
    key('idle busy', 'busy'),
    key('offline', 'offline'),
  );
}
