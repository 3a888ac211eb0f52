/** trace-cmd's files, as `trace-cmd.dat.v6(5)` and `trace-cmd.dat.v7(5)` describe them. */
import { TraceError } from '../../errors.ts';
import type { FileBytes } from '../../input/file-bytes.ts';
import type { BinaryFormat, OpenOptions, Recording } from '../binary-format.ts';
import { DamagedPageError } from '../ring-buffer/page-cursor.ts';
import { ByteReader, damaged } from './byte-reader.ts';
import { MAGIC, readPageBytes } from './header.ts';
import { DatRecording } from './recording.ts';
import { readVersion6 } from './version-6.ts';
import { readVersion7 } from './version-7.ts';

export const traceDat: BinaryFormat<'trace.dat'> = {
  name: 'trace.dat',
  recognises: (head) => String.fromCharCode(...head.subarray(0, MAGIC.length)) === MAGIC,
  open(file, options): Recording {
    const recording = namingTheFile(() => open(file, options));
    return {
      read: (sink, maxRecords) => namingTheFile(() => recording.read(sink, maxRecords)),
      get progress() {
        return recording.progress;
      },
      get warnings() {
        return recording.warnings;
      },
    };
  },
};

function open(file: FileBytes, options: OpenOptions): DatRecording {
  const start = new ByteReader(file, true, MAGIC.length);
  const version = start.string();
  if (version !== '6' && version !== '7') {
    if (!/^\d{1,3}$/.test(version)) throw damaged('it has no version');
    throw new TraceError(
      `This trace.dat is of version ${version}, and 6 and 7 are read. Run ` +
        '`trace-cmd convert --file-version 7 -i FILE -o new.dat`, or send the output of `trace-cmd report -t`.',
    );
  }
  // The second byte is the size of a `long` in trace-cmd, which need not be that in the kernel.
  const [byteOrder] = start.bytes(2);
  if (byteOrder !== 0 && byteOrder !== 1) throw damaged('it has no byte order');
  const reader = new ByteReader(file, byteOrder === 0, start.at);
  const pageBytes = readPageBytes(reader);
  const header =
    version === '6' ? readVersion6(reader, pageBytes) : readVersion7(reader, pageBytes, options);
  return new DatRecording(reader, header);
}

/** The page decoder knows nothing of files, so its errors say only what is wrong with a page. */
function namingTheFile<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof DamagedPageError ? damaged(error.message) : error;
  }
}
