/** Applies the batches of a trace to a host, and keeps count of what its report does not cover. */
import type { BatchResult } from '../../model/answers.ts';
import type { Batch, EventType, HostEvent } from '../../model/events.ts';
import { Host } from '../../model/host.ts';
import { warningCodeOf } from '../../model/quality/warnings.ts';
import { laterOf, nsBetween, type Time } from '../../model/time.ts';
import { ORDER_LIMITS } from '../../trace/order/limits.ts';
import { counted, grouped } from '../text.ts';

export class Replay {
  readonly host = new Host({ reportSpan: 'whole' });
  readonly counts: BatchResult['counts'] = {};
  #events = 0;
  /** Those that the host's present state has taken. */
  #kept = 0;
  #hasRestarted = false;
  /** By their first words, since the rest may hold a figure. The host has few kinds. */
  readonly #warnings = new Map<string, string>();

  /** By CPU. */
  readonly #latest = new Map<number, Time>();

  apply(whole: Batch): void {
    const batch = { ...whole, events: whole.events.filter((event) => this.#goesOn(event)) };
    const { host } = this;
    const { state } = host;
    host.check(batch);
    const { accepted, late, counts, warnings } = host.apply(batch);
    if (host.state !== state) [this.#kept, this.#hasRestarted] = [0, true];
    this.#events += accepted + late + whole.events.length - batch.events.length;
    this.#kept += accepted;
    for (const [type, count] of Object.entries(counts) as [EventType, number][]) {
      this.counts[type] = (this.counts[type] ?? 0) + count;
    }
    for (const warning of warnings) {
      // These are worded for a live sender, and `partialWarning` says what they mean for a file.
      if (warningCodeOf(warning) === 'late' || warning.includes('bootId')) continue;
      this.#warnings.set(warning.replace(/\d.*/s, ''), warning);
    }
  }

  /** A host sorts each batch, and so would lay a second recording over the first, and double its rates. */
  #goesOn({ type, cpu, ts }: HostEvent): boolean {
    const latest = this.#latest.get(cpu) ?? ts;
    if (type !== 'lost' && nsBetween(ts, latest) > ORDER_LIMITS.stepBackNs) return false;
    // One CPU can arm a timer on another.
    if (type !== 'timer') this.#latest.set(cpu, laterOf(latest, ts));
    return true;
  }

  get leftOut(): number {
    return this.#events - this.#kept;
  }

  get warnings(): string[] {
    return [...this.#warnings.values()];
  }

  partialWarning(): string[] {
    if (this.leftOut === 0) return [];
    const why = this.#hasRestarted
      ? 'Its clock starts again, as after a reboot, and only what follows is reported. Give each recording by itself.'
      : 'They are older than an event of their CPU that came before them, as in a second recording.';
    const amount = `${grouped(this.leftOut)} of the file's ${counted(this.#events, 'event')}`;
    return [`The report leaves out ${amount}. ${why}`];
  }
}
