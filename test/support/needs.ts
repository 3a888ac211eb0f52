import { spawnSync } from 'node:child_process';

/** Options for a test that needs a program. Without it the test is skipped, or in CI fails. */
export function needs(program: string, ...versionArgs: string[]): { skip: string | false } {
  const missing = spawnSync(program, versionArgs).status !== 0;
  if (missing && process.env.CI === 'true') throw new Error(`CI must install ${program}.`);
  return { skip: missing && `${program} is not installed` };
}
