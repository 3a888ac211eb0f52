import { percent, printable } from './text.ts';

const BAR_WIDTH = 24;
/** How often to show progress. A terminal's bar is redrawn in place, but a log gains a line. */
const EVERY_MS = { terminal: 100, log: 5000 };

/** Shows on standard error how much of a file has been read. */
export class Progress {
  readonly #name: string;
  readonly #totalBytes: number | undefined;
  #bytes = 0;
  #shownAtMs = performance.now();

  constructor(name: string, totalBytes: number | undefined) {
    this.#name = printable(name);
    this.#totalBytes = totalBytes;
  }

  add(bytes: number): void {
    this.#bytes += bytes;
    const { isTTY, columns } = process.stderr;
    if (performance.now() - this.#shownAtMs < EVERY_MS[isTTY ? 'terminal' : 'log']) return;
    this.#shownAtMs = performance.now();
    const line = this.#line();
    process.stderr.write(isTTY ? `\r\x1b[K${line.slice(0, (columns || 80) - 1)}` : `${line}\n`);
  }

  #line(): string {
    const read = `${(this.#bytes / 1e6).toFixed(1)} MB of ${this.#name}`;
    if (!this.#totalBytes) return read;
    const share = Math.min(this.#bytes / this.#totalBytes, 1);
    const bar = '#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '.');
    return `[${bar}] ${percent(share, 0).padStart(4)}  ${read}`;
  }
}

export function clearProgress(): void {
  if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
}
