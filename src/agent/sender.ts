import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { ClientError, retryDelayMs } from '../client/retry.ts';
import type { Batch } from '../model/events.ts';
import type { IdleState } from '../model/idle-states.ts';
import type { Settings } from '../model/settings.ts';
import type { Time } from '../model/time.ts';
import type { AgentClient } from './agent-client.ts';
import { Backlog } from './backlog.ts';
import type { Log } from './log.ts';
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
  backlogEvents: number;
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
  #current: { batch: Batch; key: string } | undefined;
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
    this.#backlog = new Backlog(options.backlogEvents, options.cpus);
  }

  get isEmpty(): boolean {
    return !this.#current && this.#backlog.isEmpty;
  }

  add(batch: Batch): void {
    this.#pids.replaceIn(batch.events);
    if (this.#backlog.add(batch) === 0) return;
    this.#options.log.warn('The backlog is full, so its oldest events are dropped as lost.');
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

  async #sendAll(): Promise<void> {
    if (this.#clockMs() >= this.#configureAtMs) await this.#configure();
    while (!this.isEmpty) {
      this.#current ??= { batch: this.#backlog.take(), key: randomUUID() };
      await this.#send(this.#current.batch, this.#current.key);
      this.#current = undefined;
      if (this.#failures > 0) this.#options.log.info('The service answers again.');
      this.#failures = 0;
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

  async #send(batch: Batch, idempotencyKey: string): Promise<void> {
    const { client, bootId, tasks, log } = this.#options;
    const events =
      tasks && !this.#takesTasks ? withoutTasks(batch.events, tasks.hasCpuIdle) : batch.events;
    if (this.#isServiceOlder) removePids(events);
    try {
      const receipt = await client.sendEvents({ ...batch, events, bootId }, idempotencyKey);
      const { accepted, late, counts } = receipt.original ?? receipt;
      this.totals.sent += accepted;
      this.totals.late += late;
      this.totals.gaps += counts.lost ?? 0;
      for (const warning of receipt.warnings) log.warn(warning);
    } catch (error) {
      if (!(error instanceof ClientError) || !REFUSAL_STATUSES.includes(error.status ?? 0))
        throw error;
      log.warn(`The service refused a batch, which is dropped as lost. ${error.message}`);
      this.#backlog.markLost(batch);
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
