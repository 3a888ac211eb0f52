/** What a what-if's reader must know before acting on it. */
import type { Sliced } from '../../sliced.ts';
import type { Plan } from '../plan.ts';
import type { WhatIf, WhatIfForecast } from '../what-if-types.ts';
import { mayTasksMove } from './range.ts';

type Warning = WhatIfForecast['warnings'][number];

const NAMED = 8;

export function* warningsOf(
  plan: Plan,
  changes: WhatIf,
  unmovableIrqs: readonly number[],
): Sliced<Warning[]> {
  const { moveIrqs = [], offline = [], busy = [] } = changes;
  const { migrations, hostStats } = plan.state.wakeups;
  const isChanged = [...plan.cpus.keys()].some((cpu) => plan.affects(cpu));
  const warnings: Warning[] = [];
  const warn = (code: Warning['code'], message: string) => warnings.push({ code, message });

  const unmovable = yield* unmovableAmong(
    plan,
    new Set(moveIrqs.map(({ irq }) => irq)),
    unmovableIrqs,
  );
  if (unmovable.length > 0) {
    warn(
      'unmovable_irq',
      `The kernel will not let irq ${listed(unmovable)} be moved. The answer is as if it did.`,
    );
  }
  if (isChanged && mayTasksMove(plan)) {
    const seen =
      migrations.movingShare === null
        ? 'The events do not show whether tasks are pinned. If the scheduler moves them between CPUs,'
        : 'The scheduler moves tasks between CPUs on this host, so';
    warn('tasks_move', `${seen} each CPU's count is a guess. Go by the host's total.`);
  }
  if (offline.length > 0) {
    warn(
      'offline',
      "The kernel chooses where an offline CPU's tasks and irqs go. They are spread evenly here, so each CPU's count is a guess.",
    );
  }
  if (busy.length > 0) {
    warn(
      'busy',
      'The scheduler may move tasks off a busy CPU, and they would then wake others. Here they stay, so the counts may be too low.',
    );
  }
  if (plan.isTimerModelChanged && plan.timerModel === 'pull') {
    warn(
      'timer_model',
      'This host does not pull timers, so it has not shown what pulling would cost it. Only its pending timers are pulled here.',
    );
  }
  if (isChanged && !(plan.hasRates && hostStats.reportsSleep)) {
    warn(
      'no_wakeups',
      'The host has reported too few sleeps and wakeups to show who wakes whom, so wakeups only move, and none is saved or added.',
    );
  }
  return warnings;
}

/** Those that the host lists, and those of timers and IPIs, which belong to their CPU. */
function* unmovableAmong(
  { state }: Plan,
  irqs: ReadonlySet<number>,
  listedIrqs: readonly number[],
): Sliced<number[]> {
  if (irqs.size === 0) return [];
  const unmovable = new Set(listedIrqs);
  for (const { interrupts } of state.allCpus()) {
    yield;
    for (const { irq, kind } of interrupts?.components(state.clock) ?? []) {
      if (kind !== 'device') unmovable.add(irq);
    }
  }
  return [...irqs].filter((irq) => unmovable.has(irq));
}

function listed(numbers: readonly number[]): string {
  return numbers.slice(0, NAMED).join(', ') + (numbers.length > NAMED ? ' and more' : '');
}
