/**
 * The layout of a binary batch, which `docs/binary-batch.md` describes for those who write one.
 *
 * Senders and stored logs depend on the position of everything in these lists. An item may be added
 * at the end of one, and none may be moved or removed.
 */
import {
  IRQ_KINDS,
  TIMER_KINDS,
  VECTOR_KINDS,
  type EventOf,
  type EventType,
} from '../../model/events.ts';

export const BINARY_BATCH_TYPE = 'application/vnd.wakecast.batch';

/** No text starts with this byte, in UTF-8 or with a byte-order mark. The rest is `WCB`. */
export const MAGIC = [0x89, 0x57, 0x43, 0x42] as const;
export const VERSION = 1;

/** Every value is a code, which is a whole number. In every encoding, this one means that the field is left out. */
export const ABSENT = 0;

/** The codes of a time. Those from `firstStep` on give its distance from the time before it in its column. */
export const TIME_CODE = { null: 1, whole: 2, firstStep: 3 } as const;

/** How a value becomes a code. A list gives the choices of a field, which are coded from 1. */
export type Encoding = 'whole' | 'signed' | 'string' | 'time' | readonly (string | boolean)[];

export const FLAG = [false, true] as const;

type OwnFieldOf<Type> = Exclude<keyof EventOf<Type>, 'type' | 'cpu' | 'ts'>;

const sleep = { state: 'signed' } as const;
const tick = { nextGlobal: 'time' } as const;
const timerEnd = { id: 'string', name: 'string' } as const;

/** The fields of each type of event, besides `type`, `cpu` and `ts`. Each has a column of its own. */
export const FIELDS = {
  irq: { irq: 'whole', name: 'string', kind: IRQ_KINDS, inTask: FLAG },
  vector: { name: 'string', kind: VECTOR_KINDS, inTask: FLAG },
  sleep,
  wake: sleep,
  idle: tick,
  active: tick,
  timer: {
    id: 'string',
    expires: 'time',
    kind: TIMER_KINDS,
    name: 'string',
    pid: 'whole',
    byTask: 'string',
  },
  timerCancel: timerEnd,
  timerExpire: timerEnd,
  pull: { owner: 'whole', nextGlobal: 'time' },
  online: {},
  offline: {},
  lost: { count: 'whole', sampled: FLAG },
  switch: { toIdle: FLAG, fromTask: FLAG, task: 'string', pid: 'whole' },
  resume: { suspendedNs: 'whole' },
  waking: { target: 'whole', pid: 'whole', byTask: 'string' },
} as const satisfies { [Type in EventType]: Record<OwnFieldOf<Type>, Encoding> };

export const TYPES = Object.keys(FIELDS) as EventType[];

/** By the position of the type, and then by that of the field. */
export const COLUMNS = TYPES.map((type) =>
  Object.entries<Encoding>(FIELDS[type]).map(([field, encoding]) => ({ field, encoding })),
);

export function isBinaryBatch(bytes: Uint8Array): boolean {
  return MAGIC.every((byte, i) => bytes[i] === byte);
}

/** Maps 0, -1, 1, -2 and so on to 0, 1, 2, 3, so that a small number of either sign is short. */
export function zigzag(value: number): number {
  return value < 0 ? -2 * value - 1 : 2 * value;
}

export function unzigzag(code: number): number {
  if (code < 2 ** 31) return (code >> 1) ^ -(code & 1);
  return code % 2 === 1 ? -(code + 1) / 2 : code / 2;
}
