/** Reads the events of a binary batch that has passed `checkColumns`, one after another. */
import {
  IRQ_KINDS,
  TIMER_KINDS,
  VECTOR_KINDS,
  type EventType,
  type HostEvent,
} from '../../model/events.ts';
import { TIME_ZERO } from '../../model/time.ts';
import type { ColumnReader } from './column-reader.ts';
import { COLUMNS, FLAG, TYPES } from './format.ts';
import type { BatchParts } from './parts.ts';

type FieldsOf<Event> = Event extends unknown ? keyof Event : never;
type ValueIn<Event, Field> = Event extends unknown
  ? Field extends keyof Event
    ? Event[Field]
    : undefined
  : never;

/** It has the fields of every type, so that V8 sees a single shape wherever the model reads an event. */
type AnyEvent = { [Field in FieldsOf<HostEvent>]: ValueIn<HostEvent, Field> };

/** By code, so that `ABSENT` gives the default. */
const FLAGS = [undefined, ...FLAG];
const KINDS = {
  irq: ['device', ...IRQ_KINDS] as const,
  vector: [undefined, ...VECTOR_KINDS],
  timer: [undefined, ...TIMER_KINDS],
};

function blankEvent(): AnyEvent {
  return {
    type: 'irq',
    cpu: 0,
    ts: TIME_ZERO,
    irq: undefined,
    name: undefined,
    kind: undefined,
    inTask: undefined,
    state: undefined,
    nextGlobal: undefined,
    id: undefined,
    expires: undefined,
    pid: undefined,
    byTask: undefined,
    owner: undefined,
    count: undefined,
    sampled: undefined,
    toIdle: undefined,
    fromTask: undefined,
    task: undefined,
    suspendedNs: undefined,
    target: undefined,
  };
}

/** As `BinaryEvents.reader`. */
export function eventReader(parts: BatchParts): () => HostEvent {
  const { strings } = parts;
  const [types, cpus, times] = [parts.types.again(), parts.cpus.again(), parts.times.again()];
  const fields = parts.fields.map((ofType) =>
    ofType.map((column) => (column.isLeftOut ? column : column.again())),
  );
  const event = blankEvent();
  return () => {
    const type = types.code() - 1;
    event.cpu = cpus.code() - 1;
    event.ts = times.time()!;
    readFields(event, (event.type = TYPES[type]!), fields[type]!, strings);
    return event as HostEvent;
  };
}

/**
 * `columns` are in the order of `FIELDS`. Each field is set by its name, since a loop over that
 * table is several times slower. The most frequent types come first.
 */
function readFields(
  event: AnyEvent,
  eventType: EventType,
  columns: ColumnReader[],
  strings: BatchParts['strings'],
): void {
  switch (eventType) {
    case 'sleep':
    case 'wake':
      event.state = columns[0]!.signed();
      return;
    case 'timer':
      event.id = strings[columns[0]!.code()];
      event.expires = columns[1]!.time()!;
      event.kind = KINDS.timer[columns[2]!.code()];
      event.name = strings[columns[3]!.code()];
      event.pid = columns[4]!.whole();
      event.byTask = strings[columns[5]!.code()];
      return;
    case 'vector':
      event.name = strings[columns[0]!.code()];
      event.kind = KINDS.vector[columns[1]!.code()];
      event.inTask = FLAGS[columns[2]!.code()];
      return;
    case 'timerExpire':
    case 'timerCancel':
      event.id = strings[columns[0]!.code()];
      event.name = strings[columns[1]!.code()];
      return;
    case 'idle':
    case 'active':
      event.nextGlobal = columns[0]!.time();
      return;
    case 'irq':
      event.irq = columns[0]!.whole();
      event.name = strings[columns[1]!.code()];
      event.kind = KINDS.irq[columns[2]!.code()];
      event.inTask = FLAGS[columns[3]!.code()];
      return;
    case 'switch':
      event.toIdle = FLAGS[columns[0]!.code()];
      event.fromTask = FLAGS[columns[1]!.code()];
      event.task = strings[columns[2]!.code()];
      event.pid = columns[3]!.whole();
      return;
    case 'waking':
      event.target = columns[0]!.whole();
      event.pid = columns[1]!.whole();
      event.byTask = strings[columns[2]!.code()];
      return;
    case 'pull':
      event.owner = columns[0]!.whole();
      event.nextGlobal = columns[1]!.time();
      return;
    case 'lost':
      event.count = columns[0]!.whole();
      event.sampled = FLAGS[columns[1]!.code()];
      return;
    case 'resume':
      event.suspendedNs = columns[0]!.whole();
      return;
    case 'online':
    case 'offline':
      return;
    default:
      eventType satisfies never;
  }
}

/** An object of its own, with only the fields of the event's type. */
export function copyOf(event: HostEvent): HostEvent {
  const { type, cpu, ts } = event;
  const copy: Record<string, unknown> = { type, cpu, ts };
  for (const { field } of COLUMNS[TYPES.indexOf(type)]!) {
    copy[field] = event[field as keyof HostEvent];
  }
  return copy as unknown as HostEvent;
}
