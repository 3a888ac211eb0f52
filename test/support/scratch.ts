import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { needsNamespace } from './needs.ts';

export interface Teardown {
  teardown(cleanUp: () => unknown): void;
}

export function tempFolder(t: Teardown): string {
  const path = mkdtempSync(join(tmpdir(), 'wakecast-test-'));
  t.teardown(() => rmSync(path, { recursive: true, force: true }));
  return path;
}

/** The command that follows these words sees an 8 MB disk at `path`. The disk ends with it. */
export function onSmallDisk(path: string): string[] {
  const script = 'mount -t tmpfs -o size=8m tmpfs "$0" && exec "$@"';
  return ['unshare', '--map-root-user', '--mount', 'sh', '-c', script, path];
}

export const needsSmallDisk = () => needsNamespace(onSmallDisk(tmpdir()));
