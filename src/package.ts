/** What the package knows of itself. This file is one folder deep both as source and as built. */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export function packagePath(path: string): string {
  return fileURLToPath(new URL(`../${path}`, import.meta.url));
}

export const { version: VERSION, description: DESCRIPTION } = JSON.parse(
  readFileSync(packagePath('package.json'), 'utf8'),
) as { version: string; description: string };
