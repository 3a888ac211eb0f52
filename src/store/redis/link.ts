import { formatAddress, type Address, type RedisLocation } from '../location.ts';
import type { StoreLog } from '../options.ts';
import type { StoreError } from '../store.ts';
import { Connection } from './connection.ts';
import { faultOf } from './faults.ts';
import { handshake } from './handshake.ts';

const RETRY_EVERY_MS = 250;

/**
 * Keeps a connection to one server. Once the server is known to be away, callers are refused at
 * once, and it is tried again in the background until it is back.
 */
export class Link {
  readonly #address: Address;
  readonly #location: RedisLocation;
  readonly #log: StoreLog | undefined;
  #current: { connection: Connection; ready: Promise<Connection> } | null = null;
  #away: StoreError | null = null;
  #retry: NodeJS.Timeout | undefined;
  #warned = false;
  #closed = false;

  constructor(address: Address, location: RedisLocation, log?: StoreLog) {
    this.#address = address;
    this.#location = location;
    this.#log = log;
  }

  connection(): Promise<Connection> {
    const last = this.#current?.connection;
    if (!this.#away && last?.hung && last.fault) this.#setAway(last.fault);
    if (this.#away) return Promise.reject(this.#away);
    // A server that only closed an idle connection is not away.
    return this.#current && !last?.fault ? this.#current.ready : this.#connect();
  }

  /** Ends the present connection. The next caller gets a new one. */
  drop(fault: StoreError): void {
    this.#current?.connection.close(fault);
  }

  close(): void {
    this.#closed = true;
    this.#away = faultOf(new Error('the connection closed'), formatAddress(this.#address));
    clearTimeout(this.#retry);
    this.#current?.connection.close();
  }

  #connect(): Promise<Connection> {
    const connection = new Connection(this.#address, this.#location.tls);
    const ready = handshake(connection, this.#location).then(
      (warnings) => {
        this.#setBack(warnings);
        return connection;
      },
      (fault: StoreError) => {
        this.#setAway(fault);
        throw fault;
      },
    );
    this.#current = { connection, ready };
    return ready;
  }

  #setAway(fault: StoreError): void {
    if (this.#closed) return;
    if (fault.fault !== this.#away?.fault) this.#log?.warn(fault.message);
    this.#away = fault;
    clearTimeout(this.#retry);
    this.#retry = setTimeout(() => void this.#connect().catch(() => undefined), RETRY_EVERY_MS);
  }

  #setBack(warnings: string[]): void {
    if (this.#closed) return;
    if (this.#away) this.#log?.info(`Redis at ${formatAddress(this.#address)} is back.`);
    if (!this.#warned) for (const warning of warnings) this.#log?.warn(warning);
    this.#warned = true;
    this.#away = null;
  }
}
