/** Chooses the tracepoints to enable, from those that this kernel has. */
import type { TracepointName } from '../trace/tracepoints/table.ts';
import { AgentError } from './errors.ts';
import type { Instance } from './instance.ts';

/** Something that the forecast needs, and the ways in which kernels give it. */
interface Requirement {
  /** Each is a subsystem and its tracepoints. The first that the kernel has in full is taken. */
  choices: [subsystem: string, ...names: TracepointName[]][];
  /**
   * What the forecast loses if the kernel has none of them. It completes a sentence of the log.
   * Absent if such a kernel has nothing to report there.
   */
  cost?: string;
}

const HIERARCHY = 'timer_migration';
const X86_VECTORS: TracepointName[] = [
  'local_timer_entry',
  'reschedule_entry',
  'call_function_entry',
  'call_function_single_entry',
];

export const REQUIREMENTS: Requirement[] = [
  { choices: [['irq', 'irq_handler_entry']], cost: 'device interrupts are not predicted' },
  {
    choices: [
      ['power', 'cpu_idle'],
      ['sched', 'sched_switch'],
    ],
    cost: 'wakeups are told only from the restarts of the tick, so short ones are missed',
  },
  {
    choices: [
      ['irq_vectors', ...X86_VECTORS, 'irq_work_entry'],
      ['irq_vectors', ...X86_VECTORS],
      ['ipi', 'ipi_entry'],
    ],
    cost: 'wakeups by other CPUs are not told apart from the rest',
  },
  {
    choices: [['timer', 'timer_start', 'timer_cancel', 'timer_expire_entry']],
    cost: 'wheel timers are not forecast',
  },
  {
    choices: [['timer', 'hrtimer_start', 'hrtimer_cancel', 'hrtimer_expire_entry']],
    cost: 'highres timers and the tick are not forecast',
  },
  { choices: [['timer', 'hrtimer_start_expired']] },
  {
    choices: [
      [HIERARCHY, 'tmigr_cpu_idle', 'tmigr_cpu_new_timer_idle', 'tmigr_cpu_active'],
      ['timer', 'timer_base_idle'],
    ],
    cost: 'a CPU is taken to stop its tick whenever it sleeps',
  },
  {
    choices: [[HIERARCHY, 'tmigr_handle_remote_cpu', 'tmigr_handle_remote', 'tmigr_update_events']],
    cost: 'each timer is taken to wake its own CPU, as it does before Linux 6.9',
  },
  {
    choices: [
      [HIERARCHY, 'tmigr_cpu_online', 'tmigr_cpu_offline'],
      [HIERARCHY, 'tmigr_cpu_available', 'tmigr_cpu_unavailable'],
    ],
    cost: 'a CPU that goes offline looks asleep',
  },
];

/** A busy host logs so many of these that they are enabled only with `--tasks`. */
export const TASK_REQUIREMENTS: Requirement[] = [
  { choices: [['sched', 'sched_switch']], cost: 'the tasks that run after wakeups are not named' },
  {
    choices: [
      ['sched', 'sched_waking'],
      ['sched', 'sched_wakeup'],
    ],
    cost: 'the tasks that wake other CPUs are not named',
  },
];

export interface EnabledTracepoints {
  /** The folder of each tracepoint, within the instance. */
  folders: string[];
  /** A sentence for each requirement that is not met. */
  missing: string[];
  /** The kernel has the timer migration hierarchy, as Linux has from 6.9. */
  hasHierarchy: boolean;
  hasCpuIdle: boolean;
}

/** Enables the first choice of each requirement that the kernel has. Throws if that is nothing. */
export function enableTracepoints(instance: Instance, tasks = false): EnabledTracepoints {
  const enabled = new Set<string>();
  const missing: string[] = [];
  for (const { choices, cost } of [...REQUIREMENTS, ...(tasks ? TASK_REQUIREMENTS : [])]) {
    const paths = choices.map(([subsystem, ...names]) =>
      names.map((name) => `${subsystem}/${name}`),
    );
    const absent = paths.map((group) => group.filter((path) => !instance.has(`events/${path}`)));
    const chosen = paths.find((_, i) => absent[i]?.length === 0);
    if (chosen) for (const path of chosen) enabled.add(`events/${path}`);
    else if (cost) missing.push(`This kernel lacks ${absent[0]?.join(', ')}, so ${cost}.`);
  }
  const folders = [...enabled];
  if (folders.length === 0) {
    throw new AgentError('This kernel has none of the tracepoints. It needs CONFIG_EVENT_TRACING.');
  }
  for (const folder of folders) instance.write(`${folder}/enable`, 1);
  const hasCpuIdle = enabled.has('events/power/cpu_idle');
  if (!hasCpuIdle && enabled.has('events/sched/sched_switch')) {
    missing.push(
      'This kernel lacks power/cpu_idle, so sleeps are derived from sched/sched_switch.',
    );
  }
  return { folders, missing, hasCpuIdle, hasHierarchy: instance.has(`events/${HIERARCHY}`) };
}
