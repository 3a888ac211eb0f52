/** perf pads an address to this many columns. */
export const ADDRESS_WIDTH = 16;
const HEX_WORD = /(?<! )( +)[\da-f]{1,16}(?= |$)/g;

/**
 * Takes off what `perf script` prints after a tracepoint's fields with `-F +addr,+ip,+sym,+dso`:
 *
 *     name=PCIe PME ffffffff8111a2b3 __handle_irq_event_percpu ([kernel.kallsyms])
 *
 * The symbol and the object come only after an address. That is told from a word of a name by its
 * width: `ip` has a space before its columns, and `addr` has none, but is 0 for a tracepoint.
 */
export function withoutPerfSuffix(value: string): string {
  for (const { 0: padded, 1: spaces = '', index } of value.matchAll(HEX_WORD)) {
    const width = spaces.length > 1 ? ADDRESS_WIDTH : ADDRESS_WIDTH + 1;
    if (padded.length >= width) return value.slice(0, index);
  }
  return value;
}
