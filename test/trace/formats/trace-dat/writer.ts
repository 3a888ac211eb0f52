/** Writes small trace.dat files, for what no recording here has. `trace-cmd report` reads them too. */
import { deflateSync } from 'node:zlib';
import { field } from '../pages.ts';

/** A wakeup, a sleep or an interrupt, at `ns`. `lost` events were dropped just before it. */
export type Hit = { ns: bigint; lost?: number | true; absolute?: boolean } & (
  { state: number } | { irq: number; name: string }
);

export interface Instance {
  name: string;
  clock?: string;
  /** Each CPU's hits. */
  cpus: Hit[][];
}

export interface Form {
  version?: 6 | 7;
  zlib?: boolean;
  bigEndian?: boolean;
  longBytes?: 4 | 8;
  pageBytes?: number;
  /** Each is an id, and its text or its 32-bit numbers. */
  options?: [id: number, data: string | number[]][];
}

const COMMON =
  field('unsigned short common_type', 0, 2) +
  field('unsigned char common_flags', 2, 1) +
  field('unsigned char common_preempt_count', 3, 1) +
  field('int common_pid', 4, 4);
const format = (name: string, id: number, fields: string, print: string) =>
  `name: ${name}\nID: ${id}\nformat:\n${COMMON}\n${fields}\nprint fmt: ${print}\n`;
const FORMATS = [
  format(
    'cpu_idle',
    300,
    field('u32 state', 8, 4) + field('u32 cpu_id', 12, 4),
    '"state=%u cpu_id=%u", REC->state, REC->cpu_id',
  ),
  format(
    'irq_handler_entry',
    301,
    field('int irq', 8, 4) + field('__data_loc char[] name', 12, 4),
    '"irq=%d name=%s", REC->irq, __get_str(name)',
  ),
];
const HEADER_EVENT =
  '# compressed entry header\n\ttype_len    :    5 bits\n\ttime_delta  :   27 bits\n' +
  '\tarray       :   32 bits\n\n\tpadding     : type == 29\n\ttime_extend : type == 30\n' +
  '\ttime_stamp : type == 31\n\tdata max type_len  == 28\n';
const PAGES_IN_CHUNK = 2;

export function writeDat(instances: Instance[], form: Form = {}): Buffer {
  const { version = 6, zlib = false, bigEndian = false, longBytes = 8, pageBytes = 4096 } = form;
  const join = (...parts: (Buffer | Buffer[])[]) => Buffer.concat(parts.flat());
  const uint = (bytes: number, value: number | bigint) => {
    const big = Buffer.from(
      BigInt(value)
        .toString(16)
        .padStart(2 * bytes, '0'),
      'hex',
    );
    return bigEndian ? big : big.reverse();
  };
  const string = (text: string) => Buffer.from(`${text}\0`);
  const sized = (bytes: number, text: string) => join(uint(bytes, text.length), Buffer.from(text));
  const option = (id: number, data: Buffer) => join(uint(2, id), uint(4, data.length), data);
  const packed = (data: Buffer) =>
    join(uint(4, deflateSync(data).length), uint(4, data.length), deflateSync(data));

  function entryOf(cpu: number, hit: Hit, before: bigint): Buffer {
    const head = (type: number, ns: bigint) =>
      uint(4, bigEndian ? (BigInt(type) << 27n) | ns : (ns << 5n) | BigInt(type));
    const wide = (type: number, ns: bigint) =>
      join(head(type, BigInt.asUintN(27, ns)), uint(4, BigInt.asUintN(32, ns >> 27n)));
    const common = (id: number) => join(uint(2, id), uint(2, 0), uint(4, 0));
    const name = 'irq' in hit ? string(hit.name) : Buffer.alloc(0);
    const fields =
      'irq' in hit
        ? join(common(301), uint(4, hit.irq), uint(4, name.length * 2 ** 16 + 16), name)
        : join(common(300), uint(4, hit.state), uint(4, cpu));
    const record = Buffer.concat([fields], Math.ceil(fields.length / 4) * 4);
    const delta = hit.ns - before;
    const time = hit.absolute ? [wide(31, hit.ns)] : delta >= 2n ** 27n ? [wide(30, delta)] : [];
    const own = time.length > 0 ? 0n : delta;
    return record.length > 112
      ? join(time, head(0, own), uint(4, record.length + 4), record)
      : join(time, head(record.length / 4, own), record);
  }

  function pagesOf(hits: Hit[], cpu: number): Buffer[] {
    const pages: Buffer[] = [];
    for (let i = 0; i < hits.length;) {
      const { ns, lost } = hits[i]!;
      const entries = [entryOf(cpu, hits[i++]!, ns)];
      let bytes = entries[0]!.length;
      for (; i < hits.length && !hits[i]!.lost && bytes < pageBytes - 256; i++) {
        bytes += entries[entries.push(entryOf(cpu, hits[i]!, hits[i - 1]!.ns)) - 1]!.length;
      }
      const flags = !lost ? 0 : lost === true ? 2 ** 31 : 2 ** 31 + 2 ** 30;
      const count = uint(longBytes, typeof lost === 'number' ? lost : 0);
      const page = join(uint(8, ns), uint(longBytes, bytes + flags), entries, count);
      pages.push(Buffer.concat([page], pageBytes));
    }
    return pages;
  }

  function bufferOf(hits: Hit[], cpu: number): Buffer {
    const pages = pagesOf(hits, cpu);
    if (!zlib || pages.length === 0) return join(pages);
    const chunks: Buffer[] = [];
    while (pages.length > 0) chunks.push(packed(join(pages.splice(0, PAGES_IN_CHUNK))));
    return join(uint(4, chunks.length), chunks);
  }

  const headerPage =
    field('u64 timestamp', 0, 8) +
    field('local_t commit', 8, longBytes) +
    field('int overwrite', 8, 1) +
    field('char data', 8 + longBytes, pageBytes - 8 - longBytes);
  /** By the id that each has as a section of version 7. */
  const parts = new Map([
    [
      16,
      join(
        string('header_page'),
        sized(8, headerPage),
        string('header_event'),
        sized(8, HEADER_EVENT),
      ),
    ],
    [17, uint(4, 0)],
    [
      18,
      join(
        uint(4, 1),
        string('all'),
        uint(4, FORMATS.length),
        FORMATS.map((text) => sized(8, text)),
      ),
    ],
    [19, sized(4, '')],
    [20, sized(4, '')],
    [21, sized(8, '1 init\n')],
  ]);
  const options = (form.options ?? []).map(([id, data]) =>
    option(id, typeof data === 'string' ? string(data) : join(data.map((n) => uint(4, n)))),
  );
  const cpuCount = instances[0]!.cpus.length;

  let file = join(Buffer.from('\x17\x08\x44tracing'), string(String(version)));
  const append = (...more: (Buffer | Buffer[])[]) => {
    const at = file.length;
    file = join(file, ...more);
    return at;
  };
  const pointHere = (from: number) => uint(8, file.length).copy(file, from);
  const appendBuffer = (hits: Hit[], cpu: number) => {
    append(Buffer.alloc(-file.length & (pageBytes - 1)));
    const buffer = bufferOf(hits, cpu);
    return join(uint(8, append(buffer)), uint(8, buffer.length - (zlib ? 4 : 0)));
  };
  append(Buffer.from([Number(bigEndian), longBytes]), uint(4, pageBytes));

  if (version === 6) {
    append(
      [...parts.values()],
      uint(4, cpuCount),
      string('options  '),
      options,
      option(4, Buffer.alloc(0)),
    );
    const pointers = instances.map(({ name }, i) =>
      i === 0 ? 0 : append(option(3, join(uint(8, 0), string(name)))) + 6,
    );
    append(uint(2, 0));
    instances.forEach(({ cpus, clock = 'mono' }, i) => {
      if (i > 0) pointHere(pointers[i]!);
      const tableAt =
        append(string('flyrecord'), Buffer.alloc(16 * cpuCount), sized(8, `[${clock}]`)) + 10;
      join(cpus.map(appendBuffer)).copy(file, tableAt);
    });
    return file;
  }

  const section = (id: number, data: Buffer, isPacked = zlib) =>
    append(uint(2, id), uint(2, Number(isPacked)), uint(4, 0), uint(8, data.length), data);
  let pointer = append(string(zlib ? 'zlib' : 'none'), string(''), uint(8, 0)) + 6;
  const appendOptions = (list: Buffer[]) => {
    pointHere(pointer);
    section(0, join(list, option(0, uint(8, 0))), false);
    pointer = file.length - 8;
  };
  const offsets = [...parts].map(([id, part]) =>
    option(id, uint(8, section(id, zlib ? packed(part) : part))),
  );
  appendOptions([...offsets, ...options, option(8, uint(4, cpuCount))]);
  for (const { name, clock = 'mono', cpus } of instances) {
    const at = section(3, Buffer.alloc(0));
    const table = cpus.flatMap((hits, cpu) =>
      hits.length > 0 ? join(uint(4, cpu), appendBuffer(hits, cpu)) : [],
    );
    uint(8, file.length - at - 16).copy(file, at + 8);
    const head = join(
      uint(8, at),
      string(name),
      string(clock),
      uint(4, pageBytes),
      uint(4, table.length),
    );
    appendOptions([option(3, join(head, table))]);
  }
  section(15, zlib ? packed(string('strings')) : string('strings'));
  return file;
}

/** A CPU that is woken by irq 30 + `cpu` about once a millisecond, `wakeups` times. */
export function steadyCpu(cpu: number, wakeups: number, startNs = 5_000_000_000n): Hit[] {
  return Array.from({ length: wakeups }, (_, i): Hit[] => {
    const ns = startNs + BigInt(i * 1_000_000 + cpu * 50_000);
    return [
      { ns, irq: 30 + cpu, name: `eth${cpu}` },
      { ns: ns + 1000n, state: 2 ** 32 - 1 },
      { ns: ns + 9000n, state: 1 },
    ];
  }).flat();
}
