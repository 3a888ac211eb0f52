// Opens the folder that it is given, says how that went, and holds it until its input ends.
import { openStore } from '../../src/store/open.ts';

try {
  const store = await openStore(process.argv[2]!);
  console.log(`open as pid ${process.pid}`);
  process.stdin.resume().on('end', () => void store.close());
} catch (error) {
  console.log(String(error));
}
