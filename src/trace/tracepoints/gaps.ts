import type { TraceOutput } from '../output.ts';
import type { Gap } from '../record.ts';
import { START_REPORTED, type CpuFlags } from './cpu-flags.ts';

/** A notice is followed by a record of its CPU, so more than one seldom waits. */
const MAX_WAITING = 64;

/**
 * The gaps that wait for the time of the next record, since a notice has no time of its own.
 *
 * A full ring buffer overwrites its oldest records, so each CPU's records start at another time. In
 * a recording where that has happened, every CPU has one gap before its first record.
 */
export class Gaps {
  readonly waiting: Gap[];
  /** The header of this recording says that records were overwritten. */
  isOverwritten: boolean;
  readonly #flags: CpuFlags;
  readonly #out: TraceOutput;

  constructor(waiting: Gap[], isOverwritten: boolean, flags: CpuFlags, out: TraceOutput) {
    this.waiting = waiting;
    this.isOverwritten = isOverwritten;
    this.#flags = flags;
    this.#out = out;
  }

  get isFull(): boolean {
    return this.waiting.length >= MAX_WAITING;
  }

  add(gap: Gap): void {
    if (this.isFull) return;
    this.waiting.push(gap);
    if (this.isOverwritten) this.#flags.set(gap.cpu, START_REPORTED);
  }

  /** Whether the CPU's buffer is known to be overwritten, and no gap has said so yet. */
  owesStart(cpu: number): boolean {
    return this.isOverwritten && !this.#flags.has(cpu, START_REPORTED);
  }

  /** Takes the notice that an overwritten buffer's records start here. The header may have too. */
  startBuffer(cpu: number): void {
    this.#out.warn('overwritten');
    if (!this.isOverwritten || this.owesStart(cpu)) this.add({ cpu });
  }

  beginRecording(isOverwritten: boolean): void {
    this.isOverwritten = isOverwritten;
    this.#flags.clearAll(START_REPORTED);
    if (isOverwritten) this.#out.warn('overwritten');
  }
}
