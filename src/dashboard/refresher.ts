const MIN_GAP_MS = 1000;
const MAX_GAP_MS = 10_000;
/** A slow answer makes the next wait longer, so an open page takes a bounded share of a service. */
const GAP_PER_LOAD_TIME = 4;

interface Task {
  load: () => Promise<() => void>;
  /** Told of each failure. It says whether trying again can help. */
  fail: (error: unknown) => boolean;
}

/** Loads and draws over and over, but not while it is paused or the page is out of sight. */
export class Refresher {
  readonly #task: Task;
  #paused = false;
  #timer: number | undefined;
  /** Only the latest round may draw. */
  #round = 0;
  /** The round in flight is one that the user asked for, so a pause does not drop it. */
  #asked = false;

  constructor(task: Task) {
    this.#task = task;
  }

  get paused(): boolean {
    return this.#paused;
  }

  set paused(paused: boolean) {
    this.#paused = paused;
    if (!paused) this.refresh();
    else if (!this.#asked) this.#cancel();
  }

  /** Loads now, even while paused. */
  refresh(): void {
    this.#asked = true;
    void this.#run();
  }

  #cancel(): void {
    this.#round++;
    clearTimeout(this.#timer);
  }

  async #run(): Promise<void> {
    this.#cancel();
    const round = this.#round;
    const startMs = performance.now();
    let goesOn = true;
    try {
      const draw = await this.#task.load();
      if (round !== this.#round) return;
      draw();
    } catch (error) {
      if (round !== this.#round) return;
      goesOn = this.#task.fail(error);
    }
    this.#asked = false;
    if (goesOn && !this.#paused) this.#runIn((performance.now() - startMs) * GAP_PER_LOAD_TIME);
  }

  #runIn(gapMs: number): void {
    const due = () => (document.hidden ? this.#runIn(0) : void this.#run());
    this.#timer = window.setTimeout(due, Math.min(Math.max(gapMs, MIN_GAP_MS), MAX_GAP_MS));
  }
}
