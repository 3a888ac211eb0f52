/** Writes Perfetto traces, in each form that Perfetto has. It shares no code with the reader. */
import { deflateSync } from 'node:zlib';

type Bytes = Uint8Array | Bytes[];
type Value = bigint | number | string;

export interface Event {
  cpu: number;
  ts: bigint;
  pid?: number;
  /** The bits of `common_flags`. */
  flags?: number;
  name: string;
  /** A `function` that is a string becomes a symbol. */
  fields: Record<string, Value>;
}

export function join(...parts: Bytes[]): Buffer {
  return Buffer.concat(parts.map((part) => (Array.isArray(part) ? join(...part) : part)));
}

export function varint(value: bigint | number): Uint8Array {
  const bytes = [];
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return Buffer.from([...bytes, Number(rest)]);
}

/** A field, of the wire type that suits its value. */
export function field(number: number, value: Value | Bytes | undefined): Uint8Array {
  if (value === undefined) return join();
  if (typeof value === 'bigint' || typeof value === 'number') {
    return join(varint(number * 8), varint(value));
  }
  const bytes = typeof value === 'string' ? Buffer.from(value) : join(value);
  return join(varint(number * 8 + 2), varint(bytes.length), bytes);
}

export const packet = (...fields: Bytes[]) => field(1, fields);
export const deflated = (...packets: Bytes[]) => packet(field(50, deflateSync(join(packets))));

/** Node 20 cannot compress with zstd, so this is a frame of raw blocks. */
export function zstd(...packets: Bytes[]): Uint8Array {
  const content = join(packets);
  const blocks = [];
  for (let at = 0; at < content.length; at += 65_536) {
    const block = content.subarray(at, at + 65_536);
    const header = Buffer.alloc(3);
    header.writeUIntLE(block.length * 8 + Number(at + 65_536 >= content.length), 0, 3);
    blocks.push(header, block);
  }
  return packet(field(133, [Buffer.from('28b52ffd0038', 'hex'), blocks]));
}

/** By tracepoint: its field in `FtraceEvent`, and its own fields from number 1 on. */
const MESSAGES: Record<string, [number, string]> = {
  sched_switch: [4, 'prev_comm prev_pid prev_prio - next_comm next_pid next_prio'],
  cpu_idle: [13, 'state cpu_id'],
  sched_wakeup: [17, 'comm pid prio success target_cpu'],
  sched_waking: [20, 'comm pid prio success target_cpu'],
  ipi_entry: [21, 'reason'],
  softirq_entry: [24, 'vec'],
  irq_handler_entry: [36, 'irq name'],
  hrtimer_start: [551, 'hrtimer function expires softexpires'],
  hrtimer_cancel: [552, 'hrtimer'],
  hrtimer_expire_entry: [553, 'hrtimer now function'],
  timer_start: [555, 'timer function expires now deferrable flags bucket_expiry'],
  timer_cancel: [556, 'timer'],
  timer_expire_entry: [557, 'timer now function baseclk'],
  local_timer_entry: [559, 'vector'],
};

export interface Form {
  compact?: 'packed' | 'unpacked';
  /** How a tracepoint with no message of its own is written. By default it spells out its names. */
  described?: boolean;
  allGeneric?: boolean;
  /** Timers go by numbers, as functions do. Perfetto itself always does this. */
  numbersTimers?: boolean;
  noSymbols?: boolean;
  /** The events of each bundle are written last to first. */
  reversed?: boolean;
  /** More fields for each bundle, and for each packet. */
  inBundle?: Bytes;
  inPacket?: Bytes;
}

/** The packets that Perfetto writes for one pass over the kernel's buffers: a bundle for each CPU. */
export function pass(events: Event[], form: Form = {}): Uint8Array[] {
  const numbers = new Map<Value, number>();
  let hasCleared = false;
  return [...new Set(events.map(({ cpu }) => cpu))]
    .sort((a, b) => a - b)
    .map((cpu) => {
      const symbols: Bytes[] = [];
      const numberOf = (key: string, value: Value): Value => {
        const isFunction = key === 'function' && typeof value === 'string';
        if (!isFunction && !(form.numbersTimers && /^(hr)?timer$/.test(key))) return value;
        if (!numbers.has(value)) {
          numbers.set(value, numbers.size + 1);
          if (isFunction) symbols.push(field(26, [field(1, numbers.size), field(2, value)]));
        }
        return numbers.get(value)!;
      };
      const own = events.filter((event) => event.cpu === cpu);
      const content = bundle(form.reversed ? own.reverse() : own, form, numberOf);
      const names = symbols.length > 0 && !form.noSymbols;
      const interned = names ? [field(13, hasCleared ? undefined : 1), field(12, symbols)] : [];
      hasCleared ||= names;
      const all = [field(1, cpu), content, form.inBundle ?? []];
      return packet(field(1, all), interned, field(10, 2), form.inPacket ?? []);
    });
}

/** The packets of each pass, where Perfetto reads the kernel's buffers every `periodMs`. */
export function passes(events: Event[], periodMs: number, form: Form = {}): Uint8Array[][] {
  const byPeriod = new Map<bigint, Event[]>();
  for (const event of events) {
    const period = event.ts / BigInt(periodMs * 1e6);
    byPeriod.set(period, byPeriod.get(period) ?? []);
    byPeriod.get(period)!.push(event);
  }
  return [...byPeriod.values()].map((some) => pass(some, form));
}

function bundle(events: Event[], form: Form, numberOf: (key: string, value: Value) => Value) {
  const isCompact = ({ name }: Event) => form.compact && /^sched_(switch|waking)$/.test(name);
  const described = new Map<string, { number: number; keys: string[] }>();
  const written = events.flatMap((event) => {
    if (isCompact(event)) return [];
    const { ts, pid, flags, name } = event;
    const values = Object.entries(event.fields).map(([k, v]) => [k, numberOf(k, v)] as const);
    const own = form.allGeneric || !Object.hasOwn(MESSAGES, name) ? undefined : MESSAGES[name];
    let message = own && { number: own[0], keys: own[1].split(' ') };
    if (!message && form.described) {
      const keys = Object.keys(event.fields);
      message = described.get(name) ?? { number: 65_536 + described.size, keys };
      described.set(name, message);
    }
    const known = values.filter(([key]) => message?.keys.includes(key));
    const body = message
      ? field(
          message.number,
          known.map(([key, value]) => field(message.keys.indexOf(key) + 1, value)),
        )
      : field(327, [field(1, name), values.map(namedField)]);
    return field(2, [field(1, ts), field(2, pid), field(5, flags), body]);
  });
  const descriptors = [...described].map(([name, { number, keys }]) => {
    const fields = keys.map((key, i) => field(2, [field(3, i + 1), field(1, key)]));
    return field(11, [field(1, number), field(2, [field(1, name), fields])]);
  });
  return [written, form.compact ? compact(events.filter(isCompact), form) : [], descriptors];
}

function namedField([key, value]: readonly [string, Value]): Bytes {
  const number = typeof value === 'string' ? 3 : value < 0 ? 4 : 5;
  return field(2, [field(1, key), field(number, value)]);
}

function compact(events: Event[], form: Form): Bytes {
  const names = [...new Set(events.map(({ fields }) => fields.next_comm ?? fields.comm ?? ''))];
  const column = (
    number: number,
    some: Event[],
    valueOf: (event: Event, index: number) => Value | undefined,
  ) => {
    const values = some.flatMap((event, i) => valueOf(event, i) ?? []) as bigint[];
    if (form.compact === 'packed') return field(number, values.map(varint));
    // The first stays packed, since a reader must take any mix.
    return values.map((value, i) => field(number, i === 0 ? varint(value) : value));
  };
  const switches = events.filter(({ name }) => name === 'sched_switch');
  const wakings = events.filter(({ name }) => name === 'sched_waking');
  return field(4, [
    names.map((name) => field(5, name)),
    column(1, switches, ({ ts }, i) => ts - (switches[i - 1]?.ts ?? 0n)),
    column(3, switches, ({ fields }) => fields.next_pid),
    column(6, switches, ({ fields }) => names.indexOf(fields.next_comm ?? '')),
    column(7, wakings, ({ ts }, i) => ts - (wakings[i - 1]?.ts ?? 0n)),
    column(8, wakings, ({ fields }) => fields.pid),
    column(9, wakings, ({ fields }) => fields.target_cpu),
    column(11, wakings, ({ fields }) => names.indexOf(fields.comm ?? '')),
    column(12, wakings, ({ flags }) => flags),
  ]);
}

const LINE = /^.*-(\d+) +\[(\d+)\] (\S+) +(\d+)\.(\d{6}): (\w+): (.*)$/;
const CONTEXT_FLAGS: Record<string, number> = { h: 0x08, H: 0x18, s: 0x10, z: 0x40, Z: 0x48 };

/**
 * The events of ftrace's lines, and the same lines with what Perfetto would know: no names in the
 * first column, true addresses, and nanoseconds, which keep the order of lines with the same time.
 */
export function fromText(lines: string[]): { events: Event[]; text: string } {
  const events: Event[] = [];
  let text = '';
  for (const line of lines) {
    const [, pid, cpu, letters, s, us, name, rest] = LINE.exec(line.trimEnd()) ?? [];
    if (!name) continue;
    const [logged, last] = [BigInt(`${s}${us}000`), events.at(-1)?.ts ?? 0n];
    const ts = logged > last ? logged : last + 1n;
    const printed = rest!.replace(/timer=00000000/, 'timer=ffff8880');
    const flags = CONTEXT_FLAGS[letters![2]!] ?? 0;
    events.push({ cpu: Number(cpu), ts, pid: Number(pid), flags, name, fields: fieldsOf(printed) });
    const seconds = `${ts}`.replace(/\d{9}$/, '.$&');
    text += `<...>-${pid} [${cpu}] ${letters} ${seconds}: ${name}: ${printed}\n`;
  }
  return { events, text };
}

function fieldsOf(printed: string): Record<string, Value> {
  const fields: Record<string, Value> = {};
  for (const [, key, value] of printed.matchAll(/(\w+)=(.*?)(?=\]| ==>| \[?\w+=|$)/g)) {
    if (/timer$/.test(key!)) fields[key!] = BigInt(`0x${value}`);
    else fields[key!] = /^-?\d+$/.test(value!) && !/comm|name/.test(key!) ? BigInt(value!) : value!;
  }
  if (fields.timeout === undefined) return fields;
  const { timeout, cpu, flags, ...rest } = fields;
  const has = (letter: string, bit: number) => (String(flags).includes(letter) ? bit : 0);
  const bits = Number(cpu) + has('D', 0x80000) + has('P', 0x100000) + has('I', 0x200000);
  return { ...rest, now: BigInt(fields.expires!) - BigInt(timeout), flags: bits };
}
