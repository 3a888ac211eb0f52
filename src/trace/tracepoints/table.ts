/** Every tracepoint that wakecast reads, in any format. A new one is added here. */
import type { RecordStatus, TraceRecord } from '../record.ts';
import type { CpuStates } from './cpu-states.ts';
import type { HighresTimers } from './highres-timers.ts';
import type { Interrupts } from './interrupts.ts';
import type { WheelTimers } from './wheel-timers.ts';

/** The handlers, one object for each family of tracepoints that share state. */
export interface Handlers {
  interrupts: Interrupts;
  cpus: CpuStates;
  wheel: WheelTimers;
  highres: HighresTimers;
}

export type Dispatch = (to: Handlers, record: TraceRecord) => RecordStatus;

/**
 * The `tmigr_group_set_*` tracepoints and the `wakeup=` fields are left out on purpose. They hold
 * the decisions of the kernel's timer hierarchy, which the model must work out for itself.
 */
export const TRACEPOINTS = {
  irq_handler_entry: (to, record) => to.interrupts.handlerEntry(record),
  local_timer_entry: (to, record) => to.interrupts.vector(record, 'local_timer', 'timer'),
  reschedule_entry: (to, record) => to.interrupts.vector(record, 'reschedule', 'ipi'),
  call_function_entry: (to, record) => to.interrupts.vector(record, 'call_function', 'ipi'),
  call_function_single_entry: (to, record) =>
    to.interrupts.vector(record, 'call_function_single', 'ipi'),
  irq_work_entry: (to, record) => to.interrupts.vector(record, 'irq_work', 'ipi'),
  ipi_entry: (to, record) => to.interrupts.ipiEntry(record),

  cpu_idle: (to, record) => to.cpus.cpuIdle(record),
  sched_switch: (to, record) => to.cpus.schedSwitch(record),
  sched_waking: (to, record) => to.cpus.schedWaking(record),
  sched_wakeup: (to, record) => to.cpus.schedWakeup(record),
  timer_base_idle: (to, record) => to.cpus.timerBaseIdle(record),
  tmigr_cpu_idle: (to, record) => to.cpus.tmigrIdle(record),
  tmigr_cpu_new_timer_idle: (to, record) => to.cpus.tmigrIdle(record),
  tmigr_cpu_active: (to, record) => to.cpus.tmigrActive(record),
  tmigr_cpu_online: (to, record) => to.cpus.hotplug(record, 'online'),
  tmigr_cpu_available: (to, record) => to.cpus.hotplug(record, 'online'),
  tmigr_cpu_offline: (to, record) => to.cpus.hotplug(record, 'offline'),
  tmigr_cpu_unavailable: (to, record) => to.cpus.hotplug(record, 'offline'),
  tmigr_handle_remote_cpu: (to, record) => to.cpus.handleRemoteCpu(record),
  tmigr_update_events: (to, record) => to.cpus.updateEvents(record),
  tmigr_handle_remote: (to, record) => to.cpus.handleRemote(record),

  timer_start: (to, record) => to.wheel.start(record),
  timer_cancel: (to, record) => to.wheel.cancel(record),
  timer_expire_entry: (to, record) => to.wheel.expire(record),

  hrtimer_start: (to, record) => to.highres.start(record),
  hrtimer_start_expired: (to, record) => to.highres.cancel(record),
  hrtimer_cancel: (to, record) => to.highres.cancel(record),
  hrtimer_expire_entry: (to, record) => to.highres.expire(record),
} satisfies Record<string, Dispatch>;

export type TracepointName = keyof typeof TRACEPOINTS;
