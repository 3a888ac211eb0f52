import type { ReceiptAnswer } from '../../api/fleet-answers.ts';
import { refusesBinary, tookItForJson } from '../../client/protocol.ts';
import { ClientError } from '../../client/retry.ts';
import type { AgentClient } from '../agent-client.ts';
import type { Log } from '../log.ts';
import { unpack } from '../packed-batch.ts';
import { abilitiesOf, eventsFor, FIRST_RELEASE, type Abilities } from './older-events.ts';

/** How long after a refusal a binary batch is tried again, in case the service has been upgraded. */
const TRY_BINARY_AFTER_MS = 300_000;

export interface PosterOptions {
  client: Pick<AgentClient, 'sendPacked' | 'sendJson'>;
  /** Present if the events have the names of tasks. */
  tasks?: { hasCpuIdle: boolean };
  clockMs: () => number;
  log: Log;
}

/**
 * Posts a batch in the best form that the service takes. Every form has the batch's one idempotency
 * key, so it is applied once even if the service changes between two attempts.
 */
export class BatchPoster {
  readonly #options: PosterOptions;
  #abilities: Abilities = { switches: true, pids: true, tasks: true, sampled: true };
  #tryBinaryAtMs = 0;
  /** The log has said that batches go as JSON, and not yet that they no longer do. */
  #isOnJson = false;

  constructor(options: PosterOptions) {
    this.#options = options;
  }

  /** The first release takes its rates over all the time, watched or not. Those of a sampled host are then too low. */
  get knowsObservedTime(): boolean {
    return this.#abilities.switches;
  }

  learnFrom(hostAnswer: object): void {
    const shown = abilitiesOf(hostAnswer);
    this.#setAbilities({ ...shown, sampled: shown.tasks && this.#abilities.sampled });
  }

  async post(packed: Buffer, key: string): Promise<ReceiptAnswer> {
    const { client, clockMs, log } = this.#options;
    // Task names came before binary batches.
    if (this.#abilities.tasks && clockMs() >= this.#tryBinaryAtMs) {
      try {
        const receipt = await client.sendPacked(packed, key);
        if (this.#isOnJson) log.info('The service now takes binary batches.');
        this.#isOnJson = false;
        return receipt;
      } catch (error) {
        if (!(error instanceof ClientError && refusesBinary(error))) throw error;
        this.#tryBinaryAtMs = clockMs() + TRY_BINARY_AFTER_MS;
        // Any other refusal is a proxy's, and the service behind it may be current.
        const isOld = error.problem !== undefined && tookItForJson(error.problem);
        this.#abilities = { ...this.#abilities, sampled: !isOld };
      }
    }
    if (!this.#isOnJson) {
      log.warn(
        this.#abilities.sampled
          ? 'Binary batches are refused, probably by a proxy, so JSON is sent until they are taken.'
          : 'The service is too old for binary batches, so JSON is sent until it is upgraded.',
      );
    }
    this.#isOnJson = true;
    return this.#postJson(packed, key);
  }

  async #postJson(packed: Buffer, key: string): Promise<ReceiptAnswer> {
    const { client, tasks } = this.#options;
    const batch = unpack(packed);
    const postFor = (abilities: Abilities) => {
      const events = eventsFor(abilities, batch.events, tasks?.hasCpuIdle ?? false);
      return client.sendJson({ ...batch, events }, key);
    };
    try {
      return await postFor(this.#abilities);
    } catch (error) {
      const isInvalid = error instanceof ClientError && error.status === 400;
      if (!isInvalid || !Object.values(this.#abilities).includes(true)) throw error;
      // It may be older than the one that gave the host's answer, as after a rollback.
      const receipt = await postFor(FIRST_RELEASE);
      this.#setAbilities(FIRST_RELEASE);
      return receipt;
    }
  }

  #setAbilities(abilities: Abilities): void {
    const { tasks, log } = this.#options;
    if (tasks && this.#abilities.tasks && !abilities.tasks) {
      log.warn('The service is too old for task names, so none are sent until it is upgraded.');
    }
    this.#abilities = abilities;
  }
}
