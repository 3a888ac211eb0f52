/** Measures the memory that a value holds. */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
// Otherwise code that is dropped or compiled between two readings would count towards the value.
setFlagsFromString('--no-flush-bytecode');
// Otherwise some memory would be freed only a while after the collection.
setFlagsFromString('--no-concurrent-sweeping');
setFlagsFromString('--no-concurrent-array-buffer-sweeping');
const collect = runInNewContext('gc') as () => void;

function usedBytes(): number {
  // The last text that a regular expression matched stays in memory until the next match.
  /./.test('.');
  collect();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Empties each list in turn, and gives the bytes of heap and of array buffers that this frees. */
export function bytesFreedBy(...lists: unknown[][]): number[] {
  // Some of what was made before takes two collections to go.
  collect();
  let used = usedBytes();
  return lists.map((list) => {
    const before = used;
    list.length = 0;
    used = usedBytes();
    return before - used;
  });
}
