import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { FORMAT_VERSION } from '../../src/store/store.ts';
import { nodeCommand } from '../support/command.ts';
import { needsSmallDisk, onSmallDisk, tempFolder } from '../support/scratch.ts';

await t.test(
  'a full disk loses nothing, and passes when space returns',
  needsSmallDisk(),
  async (t) => {
    const script = fileURLToPath(new URL('fill-disk.ts', import.meta.url));
    const disk = tempFolder(t);
    const [command, ...args] = [...onSmallDisk(disk), ...nodeCommand([script, disk])];
    const { status, stdout, stderr } = spawnSync(command!, args, { encoding: 'utf8' });
    t.equal(status, 0, 'the process lives', { stderr });
    t.same(JSON.parse(stdout), {
      append: 'full',
      ping: 'full',
      newStore: 'full',
      intactWhileFull: true,
      appendAfterRestart: 'full',
      pingWithSpace: 'ok',
      appendWithSpace: 'ok',
      intact: true,
      oldRead: 'ok',
      oldAppend: 'full',
      raisesWhileFull: 0,
      raises: 1,
      mark: String(FORMAT_VERSION),
    });
  },
);
