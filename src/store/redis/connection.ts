import { isIP } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { Redis } from 'iovalkey';
import { formatAddress, type Address } from '../location.ts';
import type { StoreError } from '../store.ts';
import { faultOf, isReply, Unavailable } from './faults.ts';
import type { Script } from './layout.ts';

const MAX_PENDING_COMMANDS = 50_000;
const MAX_PENDING_BYTES = 256 * 1024 * 1024;
/** A server that owes an answer and sends nothing for this long is hung. */
const MAX_SILENCE_MS = 3000;
/** The allowed silence grows with the bytes that are pending: by the time they need at 10 MB/s. */
const SLOWEST_BYTES_PER_MS = 10_000;
const WATCH_EVERY_MS = 250;
/** Below `MAX_SILENCE_MS`, so that missing replicas are not taken for a hung master. */
const REPLICA_TIMEOUT_MS = 1500;
/** How long a write waits for replicas that were missing at the last WAIT. */
const REPLICA_RETURN_MS = 50;

export type Argument = string | number | Buffer;

/** What can be sent on a connection. */
export type Commands = Pick<Connection, 'send' | 'run' | 'replicated' | 'checkReplicas'>;

/**
 * One socket, for as long as it lasts. It never reconnects, queues or resends, so a command is run
 * once at most, and a WAIT is on the socket that carried the writes that it covers.
 */
export class Connection {
  readonly where: string;
  /** Why it ended, once it has. */
  fault: StoreError | null = null;
  /** It ended because the server fell silent. */
  hung = false;
  /** The same socket, with ASKING before each command that has keys: Redis forgets it after one. */
  readonly asking: Commands = {
    send: (...command) => this.#sendAsking(...command),
    run: (...call) => runScript(this.asking, ...call),
    replicated: (count) => this.replicated(count),
    checkReplicas: (count) => this.checkReplicas(count),
  };
  readonly #redis: Redis;
  readonly #watch = setInterval(() => this.#checkSilence(), WATCH_EVERY_MS).unref();
  #sent = 0;
  #answered = 0;
  #pendingBytes = 0;
  #silence = { forMs: 0, bytesRead: -1 };
  #wait: { ordinal: number; replicas: Promise<unknown> } | null = null;
  /** Why the last WAIT failed, if it did. */
  #tooFewReplicas: StoreError | null = null;

  constructor(address: Address, tls: boolean, tlsServerName?: string) {
    this.where = formatAddress(address);
    const servername = tlsServerName ?? (isIP(address.host) ? undefined : address.host);
    this.#redis = new Redis({
      ...address,
      family: 0,
      tls: tls ? { servername } : undefined,
      lazyConnect: true,
      connectTimeout: MAX_SILENCE_MS,
      disconnectTimeout: 0,
      retryStrategy: () => null,
      enableOfflineQueue: false,
      enableReadyCheck: false,
    });
    this.#redis.on('error', (error) => this.close(faultOf(error, this.where)));
    this.#redis.on('end', () => this.close());
  }

  async connect(): Promise<void> {
    await this.#redis.connect().catch((error: unknown) => {
      throw this.fault ?? faultOf(error, this.where);
    });
  }

  /** Text comes back as Buffers. The server's own errors are passed on as they are. */
  async send(command: string, ...args: Argument[]): Promise<unknown> {
    this.#checkRoom();
    return this.#call(command, args);
  }

  run(script: Script, keys: string[], ...args: Argument[]): Promise<unknown> {
    return runScript(this, script, keys, ...args);
  }

  /**
   * Resolves once `count` replicas hold every write that was answered on this socket. A WAIT that
   * is still unanswered was sent after all of those, so any number of writes can share it.
   */
  async replicated(count: number): Promise<void> {
    if (count === 0) return;
    let wait = this.#wait;
    if (!wait || wait.ordinal <= this.#answered) {
      const replicas = this.send('wait', count, REPLICA_TIMEOUT_MS);
      wait = this.#wait = { ordinal: this.#sent, replicas };
    }
    const replicas = Number(await wait.replicas);
    this.#tooFewReplicas = null;
    if (replicas >= count) return;
    throw (this.#tooFewReplicas = new Unavailable(
      'too_few_replicas',
      `Only ${replicas} of the ${count} required replicas of Redis at ${this.where} acknowledged.`,
    ));
  }

  /**
   * Rejects quickly while replicas are known to be missing. Writes that each waited out a WAIT would
   * hold the memory and the queues that the hosts of other masters need too.
   */
  async checkReplicas(count: number): Promise<void> {
    if (!this.#tooFewReplicas) return;
    await Promise.race([this.replicated(count), setTimeout(REPLICA_RETURN_MS)]);
    if (this.#tooFewReplicas) throw this.#tooFewReplicas;
  }

  /** Rejects the commands that are under way. */
  close(fault?: StoreError): void {
    if (this.fault) return;
    this.fault = fault ?? faultOf(new Error('the connection closed'), this.where);
    clearInterval(this.#watch);
    if (this.#redis.status !== 'end') this.#redis.disconnect();
  }

  /** Both are written in one turn, so that no other caller's command comes between them. */
  async #sendAsking(command: string, ...args: Argument[]): Promise<unknown> {
    this.#checkRoom();
    const [, reply] = await Promise.all([this.#call('asking', []), this.#call(command, args)]);
    return reply;
  }

  #checkRoom(): void {
    if (this.fault) throw this.fault;
    const pending = this.#sent - this.#answered;
    if (pending >= MAX_PENDING_COMMANDS || this.#pendingBytes >= MAX_PENDING_BYTES) {
      throw new Unavailable('hung', `Redis at ${this.where} is not keeping up.`);
    }
  }

  async #call(command: string, args: Argument[]): Promise<unknown> {
    const ordinal = ++this.#sent;
    const sizeBytes = args.find((arg) => Buffer.isBuffer(arg))?.length ?? 0;
    this.#pendingBytes += sizeBytes;
    try {
      return await this.#redis.callBuffer(command, args);
    } catch (error) {
      throw isReply(error) ? error : (this.fault ?? error);
    } finally {
      this.#answered = Math.max(this.#answered, ordinal);
      this.#pendingBytes -= sizeBytes;
    }
  }

  // Counts checks and not time, so that a stall of this process is not blamed on the server.
  #checkSilence(): void {
    const bytesRead = this.#sent > this.#answered ? this.#redis.stream.bytesRead : -1;
    const silent = bytesRead >= 0 && bytesRead === this.#silence.bytesRead;
    this.#silence = { bytesRead, forMs: silent ? this.#silence.forMs + WATCH_EVERY_MS : 0 };
    if (this.#silence.forMs < MAX_SILENCE_MS + this.#pendingBytes / SLOWEST_BYTES_PER_MS) return;
    this.hung = true;
    this.close(new Unavailable('hung', `Redis at ${this.where} does not answer.`));
  }
}

async function runScript(
  commands: Commands,
  script: Script,
  keys: string[],
  ...args: Argument[]
): Promise<unknown> {
  try {
    return await commands.send('evalsha', script.sha, keys.length, ...keys, ...args);
  } catch (error) {
    if (!isReply(error) || !error.message.startsWith('NOSCRIPT')) throw error;
    return commands.send('eval', script.lua, keys.length, ...keys, ...args);
  }
}
