/** Recognises files that are not text, and tells the user which command turns each into text. */
import { TraceError } from '../errors.ts';

const unpack = (format: string, command: string): string =>
  `This is compressed with ${format}, and only gzip is read. Send the output of \`${command}\`.`;

/** How each kind of file starts, with its bytes read as Latin-1. */
const SIGNATURES: [start: string, message: string][] = [
  [
    '\x17\x08\x44tracing',
    'This is a binary trace.dat. Send the output of `trace-cmd report -t trace.dat`.',
  ],
  ['PERFILE2', 'This is a binary perf.data. Send the output of `perf script --ns -i perf.data`.'],
  ['2ELIFREP', 'This is a binary perf.data. Send the output of `perf script --ns -i perf.data`.'],
  [
    '\xc1\x1f\xfc\xc1',
    'This is a binary LTTng (CTF) stream. Send the output of `babeltrace2 FOLDER`.',
  ],
  [
    'PK\x03\x04',
    'This is a zip archive or an xlsx workbook. Run `unzip` and send the trace inside, or save the sheet as CSV.',
  ],
  ['\xd0\xcf\x11\xe0', 'This is an xls workbook. Save the sheet as CSV.'],
  ['\x1f\x8b', 'This is still compressed with gzip. Send the output of `gunzip -c FILE`.'],
  ['\xfd7zXZ', unpack('xz', 'xz -dc FILE')],
  ['\x28\xb5\x2f\xfd', unpack('zstd', 'zstd -dc FILE')],
  ['BZh', unpack('bzip2', 'bzip2 -dc FILE')],
  ['\x04\x22\x4d\x18', unpack('lz4', 'lz4 -dc FILE')],
  ['7z\xbc\xaf', unpack('7-Zip', '7z e -so FILE')],
  [
    'TRACE:\nx\x9c',
    'This is the output of `atrace -z`. Record without -z, or send the output of `traceconv systrace FILE`.',
  ],
];

const TAR_MAGIC_AT = 257;
/** A Perfetto trace is a run of packets, each of them protobuf field 1, whose tag byte is 0x0a. */
const PERFETTO_TAG = '\n';
/** Text may hold this share of control characters, and always one, besides tabs and line ends. */
const MAX_CONTROL_SHARE = 0.02;

/** Throws if `head`, the first bytes of a file, is the start of a format that we know by name. */
export function refuseKnownBinary(head: Uint8Array): void {
  const start = String.fromCharCode(...head);
  const known = SIGNATURES.find(([signature]) => start.startsWith(signature));
  if (known) throw new TraceError(known[1]);
  if (start.startsWith('ustar', TAR_MAGIC_AT) && start.includes('\0')) {
    throw new TraceError('This is a tar archive. Send the output of `tar -xOf FILE TRACE`.');
  }
}

/** Throws if `head`, the decoded start of a file, has more control characters than text would. */
export function refuseControlCharacters(head: string): void {
  // A crash can leave a file padded with zeros, and what precedes them is still text.
  let end = head.length;
  while (end > 0 && head[end - 1] === '\0') end--;
  let controls = 0;
  for (let i = 0; i < end; i++) {
    if (head.charCodeAt(i) < 32 && !'\t\n\r\f'.includes(head.charAt(i))) controls++;
  }
  if (controls <= Math.max(1, end * MAX_CONTROL_SHARE) && (end > 0 || head === '')) return;
  throw new TraceError(
    head.startsWith(PERFETTO_TAG)
      ? 'This looks like a binary Perfetto trace. Send the output of `traceconv systrace FILE`.'
      : 'This is binary data, not trace text. Send the output of `trace-cmd report -t`, ' +
          "`perf script --ns` or `babeltrace2`, or the kernel's trace file.",
  );
}
