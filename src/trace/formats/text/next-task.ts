/**
 * Finds the name of the task that a printed `sched_switch` switches to. Either of its two names may
 * look like a field, but the kernel's 15 bytes are too few to look like two.
 */
const NEXT_COMM = ' next_comm=';
const MAX_NAME_LENGTH = 15;
/** The plugins of trace-cmd and perf print `bash:1181 [69] D ==> rcu_preempt:8 [120]`. */
const PLUGIN_ARROW = /:\d+ \[-?\d+\] \S+ ==> /g;
const PLUGIN_END = /:\d+ \[-?\d+\] *$/;

/** `fields` is all that follows the tracepoint's name. */
export function nextTaskIn(fields: string): string | undefined {
  if (fields.trimEnd().endsWith(']')) return inPluginForm(fields);
  const stateAt = fields.indexOf(' prev_state=', fields.indexOf(' prev_prio='));
  const start = fields.indexOf(NEXT_COMM, stateAt);
  const end = fields.lastIndexOf(' next_pid=');
  return start >= 0 && start < end ? fields.slice(start + NEXT_COMM.length, end) : undefined;
}

function inPluginForm(fields: string): string | undefined {
  const end = fields.search(PLUGIN_END);
  if (end < 0) return undefined;
  const names = [...fields.matchAll(PLUGIN_ARROW)].map((arrow) =>
    fields.slice(arrow.index + arrow[0].length, end),
  );
  return names.find((name) => name.length <= MAX_NAME_LENGTH) ?? names[0];
}
