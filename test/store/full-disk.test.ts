import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { tempFolder } from './support.ts';

const disk = tempFolder(t);

/** Runs a command that sees an 8 MB tmpfs at `disk`. The mount ends with it. */
function onSmallDisk(...command: string[]) {
  const script = 'mount -t tmpfs -o size=8m tmpfs "$0" && exec "$@"';
  const args = ['--map-root-user', '--mount', 'sh', '-c', script, disk, ...command];
  return spawnSync('unshare', args, { encoding: 'utf8' });
}

const skip = onSmallDisk('true').status !== 0 && 'this system lets no test mount a tmpfs';

await t.test('a full disk loses nothing, and passes when space returns', { skip }, async (t) => {
  const script = fileURLToPath(new URL('fill-disk.ts', import.meta.url));
  const { status, stdout, stderr } = onSmallDisk(process.execPath, '--import=tsx', script, disk);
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
  });
});
