/** Prints a record again with no task's name, so that it gives the same events and counts. */
import type { FtraceRecord } from '../formats/ftrace/record-line.ts';
import type { Line } from '../formats/text/text.ts';
import type { TraceRecord } from '../record.ts';
import { TRACEPOINTS } from '../tracepoints/table.ts';

/** What the kernel itself prints for a name that it does not know. */
const NO_NAME = '<...>';
const NO_NAME_COLUMN = NO_NAME.padStart(16);
const IS_READ = new Set(Object.keys(TRACEPOINTS));

/** A label ends only at a space, so it holds the fields too where tabs have replaced the spaces. */
const ODD_LABEL = /(\d\.\d+:\s*)\w*[^\w\s].*/s;

const BABELTRACE_CPU = /\{ cpu_id = \d+ \}/;
/** babeltrace 1 does not escape a quote in a string, so a string ends only where its field does. */
const BABELTRACE_NAME = /(comm|procname) = "(?:[^\\]|\\.)*?"(?=, \w+ = | \})/g;

/** The fields of other tracepoints are left out, since any of them can hold a name. */
export function blankFtraceRecord(record: FtraceRecord, { text, start, end }: Line): string {
  const { taskEnd, fields } = record;
  const column = taskEnd > start ? NO_NAME_COLUMN : `${NO_NAME_COLUMN} `;
  const blanked = fieldsWithoutNames(record);
  if (blanked === undefined) return column + text.chars.slice(taskEnd, end);
  // Padding before the fields is what shows a line to be trace-cmd's.
  const padding = fields.startsWith('  ') ? '  ' : '';
  const head = text.chars.slice(taskEnd, fields.start);
  return column + (record.name ? head : head.replace(ODD_LABEL, '$1?')) + padding + blanked;
}

/** Undefined if they can stay as they are. Those that are unreadable become none, and so stay so. */
function fieldsWithoutNames({ name, fields }: FtraceRecord): string | undefined {
  if (name === 'sched_switch') {
    const pid = fields.nextPid();
    return pid === undefined ? '' : ` next_pid=${pid} next_prio=0`;
  }
  if (name === 'sched_waking' || name === 'sched_wakeup') {
    const task = fields.wokenTask();
    return task ? ` pid=${task.pid} target_cpu=${String(task.targetCpu).padStart(3, '0')}` : '';
  }
  return IS_READ.has(name) ? undefined : '';
}

export function blankBabeltraceRecord({ name }: TraceRecord, line: string): string {
  if (IS_READ.has(name)) return line.replace(BABELTRACE_NAME, `$1 = "${NO_NAME}"`);
  return `${line.slice(0, line.indexOf(': {'))}: ${BABELTRACE_CPU.exec(line)![0]}`;
}
