const MIN_DELAY_MS = 1000;
const MAX_DELAY_MS = 10_000;
/** A slow answer makes the next wait longer, so an open page takes a bounded share of a service. */
const DELAY_PER_LOAD_TIME = 4;

interface RefreshTask {
  /** Resolves to a function that draws what was loaded. */
  load: () => Promise<() => void>;
  /** Called on each failure. Returns whether trying again can help. */
  fail: (error: unknown) => boolean;
}

/** Loads and draws over and over, but not while it is paused or the page is hidden. */
export class Refresher {
  readonly #task: RefreshTask;
  #paused = false;
  #timer: number | undefined;
  /** Rises with each load and each cancellation. A load that sees it change is out of date. */
  #generation = 0;
  /** The load in flight is one that the user asked for, so a pause does not cancel it. */
  #isRequested = false;

  constructor(task: RefreshTask) {
    this.#task = task;
  }

  get paused(): boolean {
    return this.#paused;
  }

  set paused(paused: boolean) {
    this.#paused = paused;
    if (!paused) this.refresh();
    else if (!this.#isRequested) this.#cancel();
  }

  /** Loads now, even while paused. */
  refresh(): void {
    this.#isRequested = true;
    void this.#run();
  }

  #cancel(): void {
    this.#generation++;
    clearTimeout(this.#timer);
  }

  async #run(): Promise<void> {
    this.#cancel();
    const generation = this.#generation;
    const startMs = performance.now();
    let shouldRepeat = true;
    try {
      const draw = await this.#task.load();
      if (generation !== this.#generation) return;
      draw();
    } catch (error) {
      if (generation !== this.#generation) return;
      shouldRepeat = this.#task.fail(error);
    }
    this.#isRequested = false;
    const loadMs = performance.now() - startMs;
    if (shouldRepeat && !this.#paused) this.#runIn(loadMs * DELAY_PER_LOAD_TIME);
  }

  #runIn(delayMs: number): void {
    const due = () => (document.hidden ? this.#runIn(0) : void this.#run());
    this.#timer = window.setTimeout(due, Math.min(Math.max(delayMs, MIN_DELAY_MS), MAX_DELAY_MS));
  }
}
