/** What to try about a task, a timer or an irq. No name is put into a command, as it may be any text. */
import type { Figures } from './candidate.ts';

export const TASK_ADVICE = {
  timers: 'If it polls, lengthen its interval, or have it wait for the event. Stop it if unused.',
  wakes: 'Have it hand over work in batches, or pin it and the tasks that it wakes to one CPU.',
  ticks: 'The tick often runs on after a task has. Have it run less often, or on a CPU in use.',
};

/** The kernel's own threads cannot be stopped or rewritten. */
const KERNEL_THREADS: [RegExp, string][] = [
  [
    /^rcu(_(preempt|sched|tasks|exp)|[a-z]{0,2}\/)/,
    "It is RCU's thread, and works when other tasks use the kernel. Quieten those first.",
  ],
  [
    /^kworker\b/,
    "It runs the kernel's work items. Trace workqueue:workqueue_execute_start for which.",
  ],
  [/^ksoftirqd\b/, 'It runs deferred interrupt work. /proc/softirqs shows of which kind.'],
  [/^irq\/\d+-/, "It is an irq's thread, and follows that irq. Move or coalesce the irq."],
  [/^migration\b/, 'It moves tasks between CPUs. Pin the busiest tasks, and it has less to do.'],
];

export function kernelThreadAdvice(task: string): string | undefined {
  return KERNEL_THREADS.find(([pattern]) => pattern.test(task))?.[1];
}

/** The timers with which tasks sleep and time out. */
const TASK_TIMERS =
  /^(hrtimer_wakeup|process_timeout|timerfd_tmrproc|posix_timer_fn|it_real_fn|io_timeout_fn)$/;

export const isTaskTimer = (name: string): boolean => TASK_TIMERS.test(name);

/** For a report that has no task names. */
export function adviceToNameTasks({ counts }: Figures): string {
  const record = counts.waking ? '' : ', and record sched_switch and sched_waking';
  return `To see which tasks are behind them, turn names on with --tasks${record}.`;
}

const KERNEL_TIMERS: [RegExp, string][] = [
  [
    /^delayed_work_timer_fn$/,
    "It starts the kernel's delayed work. Trace workqueue:workqueue_execute_start for which.",
  ],
  [/^tcp_/, 'It belongs to TCP connections. `ss -tnop` shows their timers and programs.'],
  [/^watchdog_timer_fn$/, 'It is the lockup detector. Limit it with kernel.watchdog_cpumask.'],
];

export function kernelTimerAdvice(name: string): string {
  return (
    KERNEL_TIMERS.find(([pattern]) => pattern.test(name))?.[1] ??
    'Find its module in /proc/kallsyms. Lengthen its interval, or unload it if unused.'
  );
}

/** A CSV does not say which irqs are not a device's, but their names do. */
const PER_CPU_IRQS = /^(arch_timer|timer|twd|mct_tick\d*|riscv-timer|IPI)$/;

export function irqAdvice(irq: number, name = ''): string {
  if (PER_CPU_IRQS.test(name)) {
    return 'It only delivers timers or IPIs. Record the timer events and sched_waking to see whose.';
  }
  return (
    'Coalesce it (ethtool -C for a network card), or move it to a CPU in use with ' +
    `/proc/irq/${irq}/smp_affinity_list, unless the kernel manages it. A what-if forecasts the gain.`
  );
}
