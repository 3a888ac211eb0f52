import { formatAddress, type Address, type RedisLocation } from '../location.ts';
import type { StoreError, StoreLogger } from '../store.ts';
import { Connection } from './connection.ts';
import { faultOf } from './faults.ts';
import { handshake } from './handshake.ts';

const RETRY_EVERY_MS = 250;

/**
 * Keeps a connection to one server. Once the server is known to be down, callers are refused at
 * once, and it is tried again in the background until it is back.
 */
export class Reconnector {
  readonly #address: Address;
  readonly #location: RedisLocation;
  readonly #log: StoreLogger | undefined;
  #current: { connection: Connection; ready: Promise<Connection> } | null = null;
  #outage: StoreError | null = null;
  #retry: NodeJS.Timeout | undefined;
  #warned = false;
  #closed = false;

  constructor(address: Address, location: RedisLocation, log?: StoreLogger) {
    this.#address = address;
    this.#location = location;
    this.#log = log;
  }

  connection(): Promise<Connection> {
    const last = this.#current?.connection;
    if (!this.#outage && last?.hung && last.fault) this.#beginOutage(last.fault);
    if (this.#outage) return Promise.reject(this.#outage);
    // A server that only closed an idle connection is not down.
    return this.#current && !last?.fault ? this.#current.ready : this.#connect();
  }

  /** Ends the present connection. The next caller gets a new one. */
  drop(fault: StoreError): void {
    this.#current?.connection.close(fault);
  }

  close(): void {
    this.#closed = true;
    this.#outage = faultOf(new Error('the connection closed'), formatAddress(this.#address));
    clearTimeout(this.#retry);
    this.#current?.connection.close();
  }

  #connect(): Promise<Connection> {
    const { tls, tlsServerName } = this.#location;
    const connection = new Connection(this.#address, tls, tlsServerName);
    const ready = handshake(connection, this.#location).then(
      (warnings) => {
        this.#endOutage(warnings);
        return connection;
      },
      (fault: StoreError) => {
        this.#beginOutage(fault);
        throw fault;
      },
    );
    this.#current = { connection, ready };
    return ready;
  }

  #beginOutage(fault: StoreError): void {
    if (this.#closed) return;
    if (fault.fault !== this.#outage?.fault) this.#log?.warn(fault.message);
    this.#outage = fault;
    clearTimeout(this.#retry);
    this.#retry = setTimeout(() => void this.#connect().catch(() => undefined), RETRY_EVERY_MS);
  }

  #endOutage(warnings: string[]): void {
    if (this.#closed) return;
    if (this.#outage) this.#log?.info(`Redis at ${formatAddress(this.#address)} is back.`);
    if (!this.#warned) for (const warning of warnings) this.#log?.warn(warning);
    this.#warned = true;
    this.#outage = null;
  }
}
