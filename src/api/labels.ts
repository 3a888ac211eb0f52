/** Labels as people write them: `rack=a1` or `rack:a1`. Browsers run this too. */

export interface Label {
  key: string;
  value: string;
}

/** A label ends its key at the first `=` or `:`. Undefined if it has neither, or no key. */
export function parseLabel(text: string): Label | undefined {
  const at = text.search(/[:=]/);
  return at > 0 ? splitAt(text, at) : undefined;
}

/** Whether `text` can be given as a `label` filter. */
export function isLabelFilter(text: string): boolean {
  return readingsOf(text).length > 0;
}

/**
 * The test of whether a host's labels pass a filter. A key may hold `=`, though never `:`, so
 * `a=b:c` keeps both the hosts whose `a` is `b:c` and those whose `a=b` is `c`.
 */
export function labelFilterOf(text: string): (labels: Record<string, string>) => boolean {
  const readings = readingsOf(text);
  return (labels) =>
    readings.some(({ key, value }) => Object.hasOwn(labels, key) && labels[key] === value);
}

function readingsOf(filter: string): Label[] {
  const colon = filter.indexOf(':');
  const readings = [parseLabel(filter), colon > 0 ? splitAt(filter, colon) : undefined];
  return readings.filter((label) => label !== undefined);
}

function splitAt(text: string, at: number): Label {
  return { key: text.slice(0, at), value: text.slice(at + 1) };
}
