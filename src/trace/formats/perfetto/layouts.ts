/** Which tracepoint each field of `FtraceEvent` is, and under which numbers its own fields go. */
import { TRACEPOINTS, type TracepointName } from '../../tracepoints/table.ts';
import { bytesTag, varintTag, type Wire } from './wire.ts';

export interface Layout {
  /** Empty for a tracepoint that wakecast does not read. */
  readonly name: string;
  /** By the kernel's name for each. */
  readonly fields: ReadonlyMap<string, number>;
  /** The fields that every kernel has. So one that is absent has protobuf's default of zero. */
  readonly defaults?: readonly string[];
}

/** No tracepoint that wakecast reads has more fields. Those with higher numbers are left out. */
export const MAX_FIELDS = 32;

export const IGNORED: Layout = { name: '', fields: new Map() };

function layout(name: TracepointName, fields: Record<string, number>, defaults?: string[]): Layout {
  return { name, fields: new Map(Object.entries(fields)), defaults };
}

export const SCHED_SWITCH = layout('sched_switch', { prev_pid: 2, next_comm: 5, next_pid: 6 }, [
  'next_pid',
]);
export const SCHED_WAKING = layout('sched_waking', { pid: 2, target_cpu: 5 }, ['target_cpu']);

/** The tracepoints for which Perfetto has a message of its own. It writes any other as generic. */
export const LAYOUTS = new Map<number, Layout>([
  [4, SCHED_SWITCH],
  [13, layout('cpu_idle', { state: 1, cpu_id: 2 }, ['state', 'cpu_id'])],
  [17, { ...SCHED_WAKING, name: 'sched_wakeup' }],
  [20, SCHED_WAKING],
  [21, layout('ipi_entry', { reason: 1 })],
  [36, layout('irq_handler_entry', { irq: 1, name: 2 }, ['irq', 'name'])],
  [551, layout('hrtimer_start', { hrtimer: 1, function: 2, expires: 3, softexpires: 4 })],
  [552, layout('hrtimer_cancel', { hrtimer: 1 })],
  [553, layout('hrtimer_expire_entry', { hrtimer: 1, now: 2, function: 3 })],
  [
    555,
    layout('timer_start', {
      timer: 1,
      function: 2,
      expires: 3,
      now: 4,
      deferrable: 5,
      flags: 6,
      bucket_expiry: 7,
    }),
  ],
  [556, layout('timer_cancel', { timer: 1 })],
  [557, layout('timer_expire_entry', { timer: 1, now: 2, function: 3, baseclk: 4 })],
  [559, layout('local_timer_entry', {})],
]);

export function isRead(tracepoint: string): boolean {
  return Object.hasOwn(TRACEPOINTS, tracepoint);
}

// The fields of `GenericEventDescriptor`, `DescriptorProto` and `FieldDescriptorProto`.
const EVENT_FIELD = varintTag(1);
const EVENT_DESCRIPTOR = bytesTag(2);
const NAME = bytesTag(1);
const FIELD = bytesTag(2);
const FIELD_NUMBER = varintTag(3);

/**
 * Reads a `GenericEventDescriptor`, from its length on. From Perfetto 53, a generic event is a
 * message like any other, which each bundle that has one describes in this way.
 */
export function readDescriptor(wire: Wire, bundleEnd: number): [field: number, layout: Layout] {
  const end = wire.readEnd(bundleEnd);
  let [field, described] = [0, IGNORED];
  for (let tag; (tag = wire.readTag(end));) {
    if (tag === EVENT_FIELD) field = wire.readNumber();
    else if (tag === EVENT_DESCRIPTOR) described = readLayout(wire, wire.readEnd(end));
    else wire.skipValue(tag, end);
  }
  return [field, described];
}

function readLayout(wire: Wire, end: number): Layout {
  let name = '';
  const fields = new Map<string, number>();
  for (let tag; (tag = wire.readTag(end));) {
    if (tag === NAME) name = wire.readText(end);
    else if (tag === FIELD && fields.size < MAX_FIELDS) fields.set(...readField(wire, end));
    else wire.skipValue(tag, end);
  }
  return isRead(name) ? { name, fields } : IGNORED;
}

function readField(wire: Wire, layoutEnd: number): [name: string, number: number] {
  const end = wire.readEnd(layoutEnd);
  let [name, number] = ['', 0];
  for (let tag; (tag = wire.readTag(end));) {
    if (tag === NAME) name = wire.readText(end);
    else if (tag === FIELD_NUMBER) number = wire.readNumber();
    else wire.skipValue(tag, end);
  }
  return [name, number];
}
