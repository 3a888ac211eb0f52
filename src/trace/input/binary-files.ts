/** Recognises what is not text where text is expected, and tells the user what to send instead. */
import { TraceError } from '../errors.ts';

const unpack = (format: string, command: string): string =>
  `This is compressed with ${format}, which is not read. Send the output of \`${command}\`.`;
/** For what is read as a file, but has turned up where only text can be. */
const notText = (kind: string): string =>
  `This is the start of ${kind}, in the place of text. Send it whole, as a file of its own.`;

/** How each kind of file starts, with its bytes read as Latin-1. */
const SIGNATURES: [start: string, message: string][] = [
  ['\x17\x08\x44tracing', notText('a trace.dat')],
  ['PERFILE2', 'This is a binary perf.data. Send the output of `perf script --ns -i perf.data`.'],
  ['2ELIFREP', 'This is a binary perf.data. Send the output of `perf script --ns -i perf.data`.'],
  [
    '\xc1\x1f\xfc\xc1',
    'This is a binary LTTng (CTF) stream. Send the output of `babeltrace2 FOLDER`.',
  ],
  ['PK\x03\x04', notText('a zip archive')],
  ['\xd0\xcf\x11\xe0', 'This is an xls workbook. Save the sheet as CSV.'],
  ['\x1f\x8b', notText('a gzip file')],
  ['\xfd7zXZ', notText('an xz file')],
  ['\x28\xb5\x2f\xfd', notText('a zstd file')],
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
    throw new TraceError(
      'This tar archive cannot be read. Send the output of `tar -xOf FILE NAME`.',
    );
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
      ? 'This looks like a Perfetto trace whose start is damaged or missing. Send the whole file.'
      : 'This is binary data of no known kind. A trace.dat, a Perfetto trace or an archive must be ' +
          'sent whole, from its first byte. Of other recordings, send the output of ' +
          '`perf script --ns` or `babeltrace2`.',
  );
}
