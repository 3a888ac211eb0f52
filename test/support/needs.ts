import { spawnSync } from 'node:child_process';

type TestOptions = { skip: string | false };

const IN_CI = !['', '0', 'false'].includes(process.env.CI ?? '');

/** Options for a test that needs a program. Without it the test is skipped, or in CI fails. */
export function needs(program: string, ...versionArgs: string[]): TestOptions {
  const missing = spawnSync(program, versionArgs).status !== 0;
  if (missing && IN_CI) throw new Error(`CI must install ${program}.`);
  return { skip: missing && `${program} is not installed` };
}

/**
 * Options for a test that runs a command through `wrapper`, an `unshare`. It may be skipped even
 * in CI: where the system forbids namespaces, there is nothing to install.
 */
export function needsNamespace([program = '', ...args]: string[]): TestOptions {
  const forbidden = spawnSync(program, [...args, 'true']).status !== 0;
  return { skip: forbidden && 'this system does not let this user make namespaces' };
}
