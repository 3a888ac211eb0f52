/** The timer pull hierarchy as nested lists, with the root on the left and CPUs on the right. */
import type { HierarchyAnswer } from '../../api/host-answers.ts';
import { fill, html, type Child, type Part } from '../dom.ts';
import { counted, duration, nsFrom } from '../format.ts';
import { card, note, scroller } from '../parts/layout.ts';
import type { HostAnswers } from './answers.ts';

type Group = HierarchyAnswer['groups'][number];
type Seat = HierarchyAnswer['cpus'][number];

/** A small tree is drawn larger, and a deep one is given more of the page. */
const SMALL_LEVELS = 2;
const DEEP_LEVELS = 4;

export function treeCard(): Part<HostAnswers> {
  const size = note();
  const summary = html('p', { class: 'summary' });
  const tree = html('ul', { class: 'tree' });
  return {
    element: card('Timer hierarchy', size, summary, scroller('Groups of CPUs', tree), legend()),
    show(answers) {
      const { groups, levels } = answers.hierarchy;
      fill(size, levels > 0 && `${counted(groups.length, 'group')} on ${counted(levels, 'level')}`);
      fill(summary, summarise(answers));
      tree.classList.toggle('small', levels <= SMALL_LEVELS);
      tree.classList.toggle('deep', levels >= DEEP_LEVELS);
      fill(tree, ...drawTree(answers.hierarchy));
    },
  };
}

function summarise({ hierarchy: { groups, cpus, now }, host }: HostAnswers): string {
  const root = groups.find(({ parent }) => parent === null);
  if (!root) return 'With fewer than two CPUs there is no hierarchy.';
  if (host.timerModel === 'local') return 'This host does not pull timers: each wakes its own CPU.';
  const duties = cpus.flatMap(({ cpu, wakeup }) =>
    wakeup ? { cpu, inNs: nsFrom(now, wakeup) } : [],
  );
  const [first] = duties.sort((a, b) => a.inNs - b.inNs);
  const state =
    root.migratorCpu === null
      ? 'Every CPU is idle.'
      : `CPU ${root.migratorCpu} is the root’s migrator.`;
  if (!first) return `${state} No CPU holds the wakeup duty.`;
  // A CPU keeps its duty when another becomes active, so several can hold one.
  const duty =
    duties.length > 1 ? `the first of ${duties.length} wakeup duties` : 'the wakeup duty';
  return `${state} CPU ${first.cpu} holds ${duty}, due ${when(first.inNs)}.`;
}

function when(inNs: number): string {
  return inNs > 0 ? `in ${duration(inNs)}` : 'now';
}

function drawTree({ groups, cpus, now }: HierarchyAnswer): HTMLElement[] {
  const seats = new Map(cpus.map((seat) => [seat.cpu, seat]));
  const childrenOf = (id: string | null) => groups.filter(({ parent }) => parent === id);
  const branch = (group: Group, above?: Group): HTMLElement => {
    const seatsOf = () => group.cpus.flatMap((cpu) => seats.get(cpu) ?? []);
    const below =
      group.level > 0
        ? html('ul', {}, ...childrenOf(group.id).map((child) => branch(child, group)))
        : html('div', { class: 'seats' }, ...seatsOf().map((seat) => cpuBadge(seat, group, now)));
    const leads = group.migratorCpu !== null && group.migratorCpu === above?.migratorCpu;
    return html('li', { class: leads && 'leads' }, groupBox(group, now), below);
  };
  return childrenOf(null).map((root) => branch(root));
}

function groupBox({ id, node, migratorCpu, nextExpiry }: Group, now: string): HTMLElement {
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

function cpuBadge({ cpu, state, wakeup }: Seat, group: Group, now: string): HTMLElement {
  const isMigrator = cpu === group.migratorCpu;
  const kinds = ['cpu', state, isMigrator && 'migrator', wakeup && 'duty'];
  const facts = [
    `CPU ${cpu}`,
    state,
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
    key('offline', 'offline'),
  );
}
