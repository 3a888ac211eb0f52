/** The agent cannot run on this machine as it is. The message says what to do. */
export class AgentError extends Error {
  override name = 'AgentError';
}

/** The `ENOENT` and the like of a failed system call. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}
