/** Turns what a trace prints for a task into its name, which is the same in every format. */
import { HOST_LIMITS } from '../../model/limits.ts';
import { ownCopy } from '../../model/names.ts';

/** What tools print where they do not know a name: `<...>`, or in perf `:1234`. */
const NO_NAME = /^(?:<\.\.\.>|<idle>|:-?\d+|)$/;
/** The kernel cuts a name at this many bytes, even in the middle of a character. */
const KERNEL_NAME_BYTES = 15;
const NOT_ASCII = /[\x80-\uffff]/;
const NOT_LATIN_1 = /[\u0100-\uffff]/;
/** The first bytes of a UTF-8 character, without its last. */
const CUT_CHARACTER = /(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})$/;
const HALF_CHARACTER = /[\ud800-\udbff\ufffd]$/;
const UTF_8 = new TextDecoder();

/** Undefined if `printed` is no name. The result is safe to keep. */
export function taskNameOf(printed: string | undefined): string | undefined {
  if (printed === undefined) return undefined;
  let name = printed.slice(0, HOST_LIMITS.taskNameLength);
  if (NOT_ASCII.test(name)) name = asUtf8(name).replace(HALF_CHARACTER, '');
  // A column's padding cannot be told from a name's own spaces, so no format keeps them.
  name = name.trim();
  return NO_NAME.test(name) ? undefined : ownCopy(name);
}

/**
 * Bytes come here as Latin-1 from a binary record, and from a line in which any name was cut in the
 * middle of a character. Those that are not UTF-8 stay as they are.
 */
function asUtf8(name: string): string {
  if (NOT_LATIN_1.test(name)) return name;
  const whole = name.length === KERNEL_NAME_BYTES ? name.replace(CUT_CHARACTER, '') : name;
  const decoded = UTF_8.decode(Uint8Array.from(whole, (byte) => byte.charCodeAt(0)));
  return decoded.includes('\ufffd') ? name : decoded;
}
