import { HOST_LIMITS, InputError, LimitError } from './limits.ts';

const RANGE = /^(\d{1,10})(?:-(\d{1,10}))?$/;

/** Reads one CPU list for each NUMA node, such as `0-11,16-27`, into rising CPU numbers. */
export function parseNodes(nodes: readonly string[]): number[][] {
  // No CPU may be named twice, so the work ends within the CPU limit however long the ranges are.
  const nodeOf = new Map<number, number>();
  return nodes.map((list, node) => {
    const pointer = `/nodes/${node}`;
    const cpus: number[] = [];
    for (const cpu of parseCpuList(list, pointer)) {
      const other = nodeOf.get(cpu);
      if (other !== undefined) {
        throw new InputError(pointer, `CPU ${cpu} is already in node ${other}. List it once.`);
      }
      nodeOf.set(cpu, node);
      cpus.push(cpu);
    }
    return cpus.sort((a, b) => a - b);
  });
}

/** Yields the CPUs of a list one by one, so that the caller can stop at one that is named twice. */
export function* parseCpuList(list: string, pointer: string): Generator<number> {
  for (const part of list.split(',', HOST_LIMITS.cpus + 1)) {
    const [first, last] = parseRange(part.trim(), pointer);
    for (let cpu = first; cpu <= last; cpu++) yield cpu;
  }
}

function parseRange(text: string, pointer: string): [first: number, last: number] {
  const match = RANGE.exec(text);
  if (!match) {
    const shown = JSON.stringify(text.slice(0, 32));
    throw new InputError(pointer, `${shown} is no CPU or range. Write a list such as "0-11,16".`);
  }
  const first = Number(match[1]);
  const last = Number(match[2] ?? first);
  if (last < first) {
    throw new InputError(pointer, `The range ${text} runs backwards. Write ${last}-${first}.`);
  }
  if (last >= HOST_LIMITS.cpus) {
    throw new LimitError(
      `${pointer}: CPU ${last} is past the limit. Use 0 to ${HOST_LIMITS.cpus - 1}.`,
    );
  }
  return [first, last];
}

/** `0-3,8`, from CPUs in order. */
export function cpuListOf(cpus: number[]): string {
  const firsts = cpus.filter((cpu, i) => cpus[i - 1] !== cpu - 1);
  const lasts = cpus.filter((cpu, i) => cpus[i + 1] !== cpu + 1);
  return firsts.map((first, i) => (first === lasts[i] ? first : `${first}-${lasts[i]}`)).join();
}
