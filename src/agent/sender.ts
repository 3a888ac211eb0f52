import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { ClientError, retryDelayMs } from '../client/retry.ts';
import type { Batch } from '../model/events.ts';
import type { IdleState } from '../model/idle-states.ts';
import type { Settings } from '../model/settings.ts';
import type { Time } from '../model/time.ts';
import type { AgentClient } from './agent-client.ts';
import { Backlog, type BacklogLimits } from './backlog.ts';
import { BatchPoster } from './fallback/batch-poster.ts';
import type { Log } from './log.ts';
import type { LossLog } from './loss-log.ts';
import { PidHasher } from './pids.ts';

export interface SenderOptions {
  client: Pick<AgentClient, 'configureHost' | 'sendPacked' | 'sendJson'>;
  bootId: string | undefined;
  /** The machine's CPUs at the start. */
  cpus: readonly number[];
  settings: Partial<Settings>;
  /** Asked each time that the settings are sent, since devices come and go. */
  unmovableIrqs?: () => number[];
  /** So is this, since a state can be disabled at any time. */
  idleStates?: () => IdleState[];
  /** Present if the events have the names of tasks. */
  tasks?: { hasCpuIdle: boolean };
  /** When tracing began, on the trace's clock. */
  startedAt: Time;
  backlog: BacklogLimits;
  losses: LossLog;
  log: Log;
  /** The clock by which retries are timed, for tests. */
  clockMs?: () => number;
}

/** With these statuses the service will never take the batch, though it may take the next. */
const REFUSAL_STATUSES = [400, 409, 413, 422];
/** Settings are sent again this often, since a service with no store loses them in a restart. */
const CONFIGURE_EVERY_MS = 60_000;

/**
 * Sends batches to the service in order, one request at a time, so that each is applied once. It
 * sets no timer, which would wake the machine: a retry happens at the first `flush` after its delay.
 */
export class BatchSender {
  /** What the service's receipts add up to: events accepted, late events, and gaps that were not by choice. */
  readonly totals = { sent: 0, late: 0, gaps: 0 };
  readonly #options: SenderOptions;
  readonly #clockMs: () => number;
  readonly #backlog: Backlog;
  readonly #pids = new PidHasher();
  readonly #poster: BatchPoster;
  /** The batch being sent. A failed attempt may have been applied, so a retry has the same key. */
  #current: { batch: Buffer; key: string } | undefined;
  #sending: Promise<void> | undefined;
  #onIdle: (() => void) | undefined;
  /** The service has accepted a request of this agent. */
  #hasContact = false;
  /** How many attempts have failed since a batch was last sent. */
  #failures = 0;
  #retryAtMs = 0;
  #configureAtMs = 0;

  constructor(options: SenderOptions) {
    this.#options = options;
    this.#clockMs = options.clockMs ?? (() => performance.now());
    this.#backlog = new Backlog(options.backlog, options.cpus, options.bootId);
    this.#poster = new BatchPoster({ ...options, clockMs: this.#clockMs });
  }

  get isEmpty(): boolean {
    return !this.#current && this.#backlog.isEmpty;
  }

  /** False once the service has shown that it would give a sampled host rates that are too low. */
  get takesSamples(): boolean {
    return this.#poster.knowsObservedTime;
  }

  /** No more events can join the oldest batch, so nothing is gained by waiting. */
  get hasFullBatch(): boolean {
    return this.#backlog.hasFullBatch;
  }

  /** How many events the service has yet to answer for. */
  get unsentEvents(): number {
    return this.#backlog.events + (this.#current ? this.#backlog.takenEvents : 0);
  }

  add(batch: Batch): void {
    this.#pids.replaceIn(batch.events);
    this.#noteDropped(this.#backlog.add(batch));
  }

  /** Nothing was watched before `start`, by choice. */
  beginWindow(start: Time): void {
    this.#noteDropped(this.#backlog.beginWindow(start));
  }

  /** Nothing is watched after `end`, until the next window. */
  endWindow(end: Time): void {
    this.#noteDropped(this.#backlog.endWindow(end));
  }

  /**
   * Resolves when the flush that is under way ends. Undefined if none is. Only the promise of the
   * latest call resolves, so that a flush that lasts does not gather them.
   */
  whenIdle(): Promise<void> | undefined {
    return this.#sending && new Promise((resolve) => (this.#onIdle = resolve));
  }

  /**
   * Sends all that waits, unless it is too soon after a failure. Rejects only if the service
   * refuses the very first request, since the URL, the token or a flag is then wrong.
   */
  flush(): Promise<void> {
    if (this.#clockMs() < this.#retryAtMs) return Promise.resolve();
    return (this.#sending ??= this.#sendAll()
      .catch((error: unknown) => this.#fail(error))
      .finally(() => {
        this.#sending = undefined;
        this.#onIdle?.();
      }));
  }

  /**
   * A `flush` that is not waited for. One that is under way is left alone: it can last for as long
   * as events come, and would hold every handler that was added meanwhile.
   */
  startFlush(onFailure: (error: unknown) => void): void {
    if (!this.#sending) this.flush().catch(onFailure);
  }

  #noteDropped(events: number): void {
    if (events > 0) this.#options.losses.add('backlog', events);
  }

  async #sendAll(): Promise<void> {
    if (this.#clockMs() >= this.#configureAtMs) await this.#configure();
    while (!this.isEmpty) {
      this.#current ??= { batch: this.#backlog.take(), key: randomUUID() };
      await this.#send(this.#current.batch, this.#current.key);
      this.#current = undefined;
      if (this.#failures > 0) this.#options.log.info('The service answers again.');
      this.#failures = 0;
      // On a busy machine the backlog may never be empty.
      if (this.#clockMs() >= this.#configureAtMs) await this.#configure();
    }
  }

  async #configure(): Promise<void> {
    const { client, settings, bootId, startedAt } = this.#options;
    const known = await client.configureHost(settings);
    // Without a boot id, any host that has reported before is taken to be in the same boot.
    const isSameBoot = bootId === undefined ? known.now !== '0' : known.bootId === bootId;
    // An earlier agent reported this boot, and nothing was traced between its end and our start.
    if (!this.#hasContact && isSameBoot) this.#backlog.markGap(startedAt);
    this.#hasContact = true;
    this.#configureAtMs = this.#clockMs() + CONFIGURE_EVERY_MS;
    this.#poster.learnFrom(known);
    // An older service would refuse a setting that its answer lacks.
    if ('unmovableIrqs' in known) await this.#sendUnmovableIrqs(known);
    if ('idleStates' in known) await this.#sendIdleStates(known);
  }

  async #sendIdleStates(known: Pick<Settings, 'idleStates'>): Promise<void> {
    const idleStates = this.#options.idleStates?.() ?? [];
    // Where the kernel shows none, an operator may have listed them.
    if (idleStates.length === 0 || isDeepStrictEqual(idleStates, known.idleStates)) return;
    await this.#options.client.configureHost({ idleStates });
  }

  async #sendUnmovableIrqs(known: Pick<Settings, 'unmovableIrqs'>): Promise<void> {
    const unmovableIrqs = this.#options.unmovableIrqs?.() ?? [];
    // Where the kernel shows none, an operator may have listed them.
    if (unmovableIrqs.length === 0 || unmovableIrqs.join() === known.unmovableIrqs.join()) return;
    await this.#options.client.configureHost({ unmovableIrqs });
  }

  async #send(batch: Buffer, idempotencyKey: string): Promise<void> {
    const { losses, log } = this.#options;
    try {
      const receipt = await this.#poster.post(batch, idempotencyKey);
      const { accepted, late, counts } = receipt.original ?? receipt;
      this.totals.sent += accepted;
      this.totals.late += late;
      this.totals.gaps += Math.max((counts.lost ?? 0) - this.#backlog.takenPauses, 0);
      for (const warning of receipt.warnings) log.warn(warning);
    } catch (error) {
      if (!(error instanceof ClientError) || !REFUSAL_STATUSES.includes(error.status ?? 0))
        throw error;
      log.warn(`The service refused a batch, which is dropped as lost. ${error.message}`);
      losses.add('refused', this.#backlog.takenEvents);
      this.#backlog.markTakenLost();
    }
  }

  /** Schedules a retry, which sends the settings first. Throws what no retry could put right. */
  #fail(error: unknown): void {
    if (!(error instanceof ClientError) || (!this.#hasContact && !error.retryable)) throw error;
    this.#failures += 1;
    this.#retryAtMs = this.#clockMs() + retryDelayMs(error, this.#failures);
    this.#configureAtMs = 0;
    this.#options.log.warn(`${error.message} Events are kept until the service takes them.`);
  }
}
