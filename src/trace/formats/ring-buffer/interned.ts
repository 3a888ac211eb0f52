/**
 * The one copy that V8 keeps of a property's name. It compares two of those by their addresses, where a
 * part of a longer text costs it a call into C++ each time that it is looked up in a map.
 */
export function interned(text: string): string {
  return Object.keys({ [text]: true })[0]!;
}
