/** The agent's own clock, and its one timer. Tests give another. */
export interface Pacer {
  nowMs(): number;
  /** Resolves after `ms`, or once `sooner` has, or at once if the agent is stopping. */
  sleep(ms: number, sooner?: Promise<unknown>): Promise<void>;
}

/** It listens to `stop` once. A listener for each sleep, as in `timers/promises`, costs more than the timer. */
export function realPacer(stop: AbortSignal): Pacer {
  let wake: (() => void) | undefined;
  stop.addEventListener('abort', () => wake?.());
  return {
    nowMs: () => performance.now(),
    sleep: (ms, sooner) =>
      new Promise((resolve) => {
        if (stop.aborted) return resolve();
        const timer = setTimeout(resolve, ms);
        wake = () => {
          clearTimeout(timer);
          resolve();
        };
        void sooner?.then(wake, wake);
      }),
  };
}
