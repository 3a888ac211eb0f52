export interface StoreLog {
  info(message: string): void;
  warn(message: string): void;
}

export interface StoreOptions {
  /** How many Redis replicas must hold a write before it is acknowledged. */
  replicaAcks?: number;
  log?: StoreLog;
}
