/**
 * The JSON form of every event type: its schema and its fast decoder, side by side.
 *
 * To add a type, add it to `HostEvent`, write its `wireForm` here, and list it in `EVENT_TYPES`.
 * The compiler names a type that is not listed, and a schema or decoder that disagrees with
 * `HostEvent`. Encoding, the OpenAPI document and the error messages follow with no further edit.
 */
import { z } from 'zod';
import { IRQ_KINDS, TIMER_KINDS, VECTOR_KINDS } from '../model/events.ts';
import { HOST_LIMITS } from '../model/limits.ts';
import type { Time } from '../model/time.ts';
import {
  countIfPresent,
  cpuNumber,
  identifier,
  irqNumber,
  isName,
  isOneOf,
  isOptionalName,
  isOptionalTaskName,
  isWhole,
  name,
  taskName,
  time,
  toTime,
} from './fields.ts';
import { wireForm, type WireForms } from './wire-form.ts';

const timerId = z
  .union([identifier, z.int()], 'must be a string of 1 to 256 characters, or an integer')
  .describe('Identifies the timer on its host, such as its address.');

function toTimerId(value: unknown): string | undefined {
  if (isName(value)) return value === '' ? undefined : value;
  return Number.isSafeInteger(value) ? String(value) : undefined;
}

const nextGlobal = time
  .nullable()
  .optional()
  .describe('The first global timer, or null for none. If absent, derived from the known timers.');

/** Gives `false` for an invalid value, since null and undefined are both valid. */
function toNextGlobal(value: unknown): Time | null | undefined | false {
  return value === undefined || value === null ? value : (toTime(value) ?? false);
}

const inTask = z
  .boolean()
  .optional()
  .describe('It interrupted a task, so it was no wakeup. Needless on a host that reports sleeps.');

function isOptionalFlag(value: unknown): value is boolean | undefined {
  return value === undefined || typeof value === 'boolean';
}

const irqForm = wireForm({
  id: 'IrqEvent',
  description: 'A numbered interrupt. Its `kind` defaults to `device`.',
  fields: {
    type: z.literal('irq').optional(),
    irq: irqNumber,
    name: name.optional(),
    kind: z.enum(IRQ_KINDS).optional(),
    inTask,
  },
  decode({ irq, name, kind, inTask }, type, cpu, ts, fieldCount) {
    const optional = countIfPresent(name) + countIfPresent(kind) + countIfPresent(inTask);
    if (fieldCount !== 1 + optional || !isOptionalFlag(inTask)) return undefined;
    if (!isWhole(irq, HOST_LIMITS.irqNumber) || !isOptionalName(name)) return undefined;
    if (kind !== undefined && !isOneOf(kind, IRQ_KINDS)) return undefined;
    return { type, cpu, ts, irq, kind: kind ?? 'device', name, inTask };
  },
});

const vectorForm = wireForm({
  id: 'VectorEvent',
  description: 'An interrupt with no irq number.',
  fields: { type: z.literal('vector'), name, kind: z.enum(VECTOR_KINDS), inTask },
  decode({ name, kind, inTask }, type, cpu, ts, fieldCount) {
    if (fieldCount !== 2 + countIfPresent(inTask) || !isOptionalFlag(inTask)) return undefined;
    if (!isName(name) || !isOneOf(kind, VECTOR_KINDS)) return undefined;
    return { type, cpu, ts, name, kind, inTask };
  },
});

const sleepForm = wireForm({
  id: 'SleepEvent',
  description: 'The CPU entered or left a sleep state. Each `wake` is one wakeup.',
  fields: { type: z.enum(['sleep', 'wake']), state: z.int().optional() },
  decode({ state }, type, cpu, ts, fieldCount) {
    if (fieldCount !== countIfPresent(state)) return undefined;
    if (state !== undefined && !Number.isSafeInteger(state)) return undefined;
    return { type, cpu, ts, state: state as number | undefined };
  },
});

const pid = z.int().min(0).max(HOST_LIMITS.pid).optional();

const switchForm = wireForm({
  id: 'SwitchEvent',
  description:
    'The CPU switched to its idle task, or to any other. Sleeps are derived from these on a CPU ' +
    'that reports no `sleep` and `wake`.',
  fields: {
    type: z.literal('switch'),
    toIdle: z.boolean(),
    fromTask: z.boolean().optional().describe('The switch was from one task to another.'),
    task: taskName.optional().describe('The task that is switched in, in place of the idle task.'),
    pid: pid.describe("That task's id."),
  },
  decode({ toIdle, fromTask, task, pid }, type, cpu, ts, fieldCount) {
    const optional = countIfPresent(fromTask) + countIfPresent(task) + countIfPresent(pid);
    if (fieldCount !== 1 + optional) return undefined;
    if (fromTask !== undefined && typeof fromTask !== 'boolean') return undefined;
    if (typeof toIdle !== 'boolean' || !isOptionalTaskName(task)) return undefined;
    if (pid !== undefined && !isWhole(pid, HOST_LIMITS.pid)) return undefined;
    return { type, cpu, ts, toIdle, fromTask, task, pid };
  },
});

const wakingForm = wireForm({
  id: 'WakingEvent',
  description: '`cpu` is waking a task that last ran on the CPU `target`.',
  fields: {
    type: z.literal('waking'),
    target: cpuNumber,
    pid: pid.describe('The task that is woken.'),
    byTask: taskName.optional().describe('The name of the task that does the waking.'),
  },
  decode({ target, pid, byTask }, type, cpu, ts, fieldCount) {
    if (fieldCount !== 1 + countIfPresent(pid) + countIfPresent(byTask)) return undefined;
    if (!isWhole(target, HOST_LIMITS.cpus - 1) || !isOptionalTaskName(byTask)) return undefined;
    if (pid !== undefined && !isWhole(pid, HOST_LIMITS.pid)) return undefined;
    return { type, cpu, ts, target, pid, byTask };
  },
});

const tickForm = wireForm({
  id: 'TickEvent',
  description: 'The CPU stopped or restarted its tick.',
  fields: { type: z.enum(['idle', 'active']), nextGlobal },
  decode(row, type, cpu, ts, fieldCount) {
    const nextGlobal = toNextGlobal(row.nextGlobal);
    if (nextGlobal === false || fieldCount !== countIfPresent(nextGlobal)) return undefined;
    return { type, cpu, ts, nextGlobal };
  },
});

const timerForm = wireForm({
  id: 'TimerEvent',
  description: 'A timer was armed or re-armed on `cpu`.',
  fields: {
    type: z.literal('timer'),
    id: timerId,
    expires: time,
    kind: z.enum(TIMER_KINDS),
    name: name.optional(),
    pid: pid.describe('The task that armed it.'),
    byTask: taskName.optional().describe('The name of the task that armed it.'),
  },
  decode(row, type, cpu, ts, fieldCount) {
    const { name, kind, pid, byTask } = row;
    const id = toTimerId(row.id);
    const expires = toTime(row.expires);
    if (fieldCount !== 3 + countIfPresent(name) + countIfPresent(pid) + countIfPresent(byTask))
      return undefined;
    if (id === undefined || !expires || !isOptionalTaskName(byTask)) return undefined;
    if (pid !== undefined && !isWhole(pid, HOST_LIMITS.pid)) return undefined;
    if (!isOneOf(kind, TIMER_KINDS) || !isOptionalName(name)) return undefined;
    return { type, cpu, ts, id, expires, kind, name, pid, byTask };
  },
});

const timerEndForm = wireForm({
  id: 'TimerEndEvent',
  description: 'A timer was cancelled, or has expired. An unknown id is not an error.',
  fields: { type: z.enum(['timerCancel', 'timerExpire']), id: timerId, name: name.optional() },
  decode(row, type, cpu, ts, fieldCount) {
    const { name } = row;
    const id = toTimerId(row.id);
    if (fieldCount !== 1 + countIfPresent(name)) return undefined;
    if (id === undefined || !isOptionalName(name)) return undefined;
    return { type, cpu, ts, id, name };
  },
});

const pullForm = wireForm({
  id: 'PullEvent',
  description: '`cpu` ran the due global timers of the idle CPU `owner`.',
  fields: { type: z.literal('pull'), owner: cpuNumber, nextGlobal },
  decode(row, type, cpu, ts, fieldCount) {
    const { owner } = row;
    const nextGlobal = toNextGlobal(row.nextGlobal);
    if (nextGlobal === false || !isWhole(owner, HOST_LIMITS.cpus - 1)) return undefined;
    if (fieldCount !== 1 + countIfPresent(nextGlobal)) return undefined;
    return { type, cpu, ts, owner, nextGlobal };
  },
});

const hotplugForm = wireForm({
  id: 'HotplugEvent',
  description: 'The CPU came online or went offline.',
  fields: { type: z.enum(['online', 'offline']) },
  decode(_row, type, cpu, ts, fieldCount) {
    return fieldCount === 0 ? { type, cpu, ts } : undefined;
  },
});

const lostForm = wireForm({
  id: 'LostEvent',
  description:
    "The CPU's events since its last one were dropped. That time counts towards no rate, and " +
    'its state and its timers are unknown until they are reported again.',
  fields: {
    type: z.literal('lost'),
    count: z.int().min(0).optional(),
    sampled: z
      .boolean()
      .optional()
      .describe('The sender watches only a share of the time, and a window begins at `ts`.'),
  },
  decode({ count, sampled }, type, cpu, ts, fieldCount) {
    if (fieldCount !== countIfPresent(count) + countIfPresent(sampled)) return undefined;
    if (!isOptionalFlag(sampled)) return undefined;
    if (count !== undefined && !isWhole(count, Number.MAX_SAFE_INTEGER)) return undefined;
    return { type, cpu, ts, count, sampled };
  },
});

const resumeForm = wireForm({
  id: 'ResumeEvent',
  description:
    'The host was suspended for `suspendedNs`, which its clock counted. Every pending timer is ' +
    'due that much later. Send it before any other event after the suspend.',
  fields: { type: z.literal('resume'), suspendedNs: z.int().min(0) },
  decode({ suspendedNs }, type, cpu, ts, fieldCount) {
    if (fieldCount !== 1 || !isWhole(suspendedNs, Number.MAX_SAFE_INTEGER)) return undefined;
    return { type, cpu, ts, suspendedNs };
  },
});

/** Error messages and the OpenAPI document list the types in this order. */
export const EVENT_TYPES = {
  irq: irqForm,
  vector: vectorForm,
  sleep: sleepForm,
  wake: sleepForm,
  idle: tickForm,
  active: tickForm,
  timer: timerForm,
  timerCancel: timerEndForm,
  timerExpire: timerEndForm,
  pull: pullForm,
  online: hotplugForm,
  offline: hotplugForm,
  lost: lostForm,
  switch: switchForm,
  resume: resumeForm,
  waking: wakingForm,
} satisfies WireForms;
