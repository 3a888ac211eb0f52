import t from 'tap';
import { defaultBufferKb } from '../../src/agent/buffer-size.ts';

const GIB_KB = 2 ** 20;

t.test('the sizes are those of docs/agent.md', async (t) => {
  const machines = { 2: 1, 4: 16, 16: 64, 64: 256, 256: 1024, 1024: 4096 };
  t.same(
    Object.entries(machines).map(([cpus, gib]) => defaultBufferKb(Number(cpus), gib * GIB_KB)),
    [2048, 8192, 8192, 2048, 512, 128],
  );
});

t.test('up to 1,024 CPUs, they take at most 128 MiB and a 256th of the memory', async (t) => {
  const tooLarge = [];
  for (let cpus = 1; cpus <= 1024; cpus++) {
    for (const memoryKb of [GIB_KB / 32, GIB_KB, 64 * GIB_KB].map((each) => each * cpus)) {
      const totalKb = cpus * defaultBufferKb(cpus, memoryKb);
      if (totalKb > Math.min(128 * 1024, memoryKb / 256)) tooLarge.push({ cpus, memoryKb });
    }
  }
  t.same(tooLarge, []);
  t.equal(defaultBufferKb(8192, GIB_KB), 128);
});
