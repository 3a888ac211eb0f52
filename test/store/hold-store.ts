// Opens the store that it is given, says how that went, and holds it until its input ends.
import { openStore } from '../../src/store/open.ts';

try {
  const store = await openStore(process.argv[2]!);
  process.stdin.resume().on('end', () => void store.close());
  await store.append('held', null, Buffer.from('here'));
  console.log(`open as pid ${process.pid}`);
} catch (error) {
  console.log(String(error));
}
