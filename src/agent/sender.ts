import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { ClientError, retryDelayMs } from '../client/retry.ts';
import type { Batch } from '../model/events.ts';
import type { IdleState } from '../model/idle-states.ts';
import type { Settings } from '../model/settings.ts';
import type { Time } from '../model/time.ts';
import type { AgentClient } from './agent-client.ts';
import { Backlog, type BacklogLimits } from './backlog.ts';
import { decoded, type OutgoingBatch } from './body.ts';
import type { Log } from './log.ts';
import type { LossLog } from './loss-log.ts';
import { PidHasher, removePids } from './pids.ts';
import { withoutTasks } from './task-names.ts';

export interface SenderOptions {
  client: Pick<AgentClient, 'configureHost' | 'sendEvents'>;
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
  /** What the service's receipts add up to: events accepted, late events, and `lost` events. */
  readonly totals = { sent: 0, late: 0, gaps: 0 };
  readonly #options: SenderOptions;
  readonly #clockMs: () => number;
  readonly #backlog: Backlog;
  readonly #pids = new PidHasher();
  /** The service is of a release that knows neither `pid` nor `unmovableIrqs`, and would refuse them. */
  #isServiceOlder = false;
  /** The service knows task names, which came in the same release as `idleStates`. */
  #takesTasks = true;
  /** The batch being sent. A failed attempt may have been applied, so a retry has the same key. */
  #current: { batch: OutgoingBatch; key: string } | undefined;
  #sending: Promise<void> | undefined;
  /** The service has accepted a request of this agent. */
  #hasContact = false;
  /** How many attempts have failed since a batch was last sent. */
  #failures = 0;
  #retryAtMs = 0;
  #configureAtMs = 0;

  constructor(options: SenderOptions) {
    this.#options = options;
    this.#clockMs = options.clockMs ?? (() => performance.now());
    this.#backlog = new Backlog(options.backlog, options.cpus);
  }

  get isEmpty(): boolean {
    return !this.#current && this.#backlog.isEmpty;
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
    const dropped = this.#backlog.add(batch);
    if (dropped > 0) this.#options.losses.add('backlog', dropped);
  }

  /**
   * Sends all that waits, unless it is too soon after a failure. Rejects only if the service
   * refuses the very first request, since the URL, the token or a flag is then wrong.
   */
  flush(): Promise<void> {
    if (this.#clockMs() < this.#retryAtMs) return Promise.resolve();
    return (this.#sending ??= this.#sendAll()
      .catch((error: unknown) => this.#fail(error))
      .finally(() => (this.#sending = undefined)));
  }

  /**
   * A `flush` that is not waited for. One that is under way is left alone: it can last for as long
   * as events come, and would hold every handler that was added meanwhile.
   */
  startFlush(onFailure: (error: unknown) => void): void {
    if (!this.#sending) this.flush().catch(onFailure);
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
    const { client, settings, bootId, startedAt, tasks, log } = this.#options;
    const known = await client.configureHost(settings);
    // Without a boot id, any host that has reported before is taken to be in the same boot.
    const isSameBoot = bootId === undefined ? known.now !== '0' : known.bootId === bootId;
    // An earlier agent reported this boot, and nothing was traced between its end and our start.
    if (!this.#hasContact && isSameBoot) this.#backlog.markGap(startedAt);
    this.#hasContact = true;
    this.#configureAtMs = this.#clockMs() + CONFIGURE_EVERY_MS;
    this.#isServiceOlder = !('unmovableIrqs' in known);
    if (!this.#isServiceOlder) await this.#sendUnmovableIrqs(known);
    const takesTasks = 'idleStates' in known;
    if (tasks && this.#takesTasks && !takesTasks) {
      log.warn('The service is too old for task names, so none are sent until it is upgraded.');
    }
    this.#takesTasks = takesTasks;
    if (takesTasks) await this.#sendIdleStates(known);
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

  async #send(batch: OutgoingBatch, idempotencyKey: string): Promise<void> {
    const { client, bootId, losses, log } = this.#options;
    try {
      const receipt = await client.sendEvents({ ...this.#adapt(batch), bootId }, idempotencyKey);
      const { accepted, late, counts } = receipt.original ?? receipt;
      this.totals.sent += accepted;
      this.totals.late += late;
      this.totals.gaps += counts.lost ?? 0;
      for (const warning of receipt.warnings) log.warn(warning);
    } catch (error) {
      if (!(error instanceof ClientError) || !REFUSAL_STATUSES.includes(error.status ?? 0))
        throw error;
      log.warn(`The service refused a batch, which is dropped as lost. ${error.message}`);
      losses.add('refused', this.#backlog.takenEvents);
      this.#backlog.markTakenLost();
    }
  }

  /** Takes out what the service is too old for. */
  #adapt(batch: OutgoingBatch): OutgoingBatch {
    const unwanted = this.#takesTasks ? undefined : this.#options.tasks;
    if (!unwanted && !this.#isServiceOlder) return batch;
    const whole = decoded(batch);
    const events = unwanted ? withoutTasks(whole.events, unwanted.hasCpuIdle) : whole.events;
    if (this.#isServiceOlder) removePids(events);
    return { ...whole, events };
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
