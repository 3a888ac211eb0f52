import type { Address } from '../location.ts';
import { StoreError, type FaultReason } from '../store.ts';

/** A fault that ends when Redis recovers, and whose reason the metrics can name. */
export class Unavailable extends StoreError {
  readonly reason: FaultReason;

  constructor(reason: FaultReason, message: string) {
    super('unavailable', message);
    this.reason = reason;
  }
}

/** The Cluster did not run the command, because its keys are elsewhere or on their way. */
export class Redirected extends StoreError {
  /** The keys are on a master that is importing their slot, and that serves them only after ASKING. */
  readonly isAsk: boolean;
  /** Null for TRYAGAIN. An empty host stands for that of the node that answered. */
  readonly to: Address | null;

  constructor(reply: string) {
    super('unavailable', 'The Redis Cluster is moving these hosts to another node.');
    // An IPv6 address comes without brackets.
    const [, kind, host = '', port] = /^(MOVED|ASK) \d+ (\S*):(\d+)/.exec(reply) ?? [];
    this.isAsk = kind === 'ASK';
    this.to = port ? { host, port: Number(port) } : null;
  }
}

/** The server is a replica, so it takes no writes, and its reads may lack acknowledged ones. */
export class NotMaster extends Unavailable {
  constructor(where: string) {
    super('read_only', `Redis at ${where} is a replica. The store URL must lead to the master.`);
  }
}

export function reasonOf(error: StoreError): FaultReason {
  if (error instanceof Unavailable) return error.reason;
  return error.fault === 'unavailable' ? 'other' : error.fault;
}

/** Of several faults, the one to report: one that needs an operator, or else the first. */
export function worstOf(faults: StoreError[]): StoreError | undefined {
  return faults.find(({ fault }) => fault === 'unusable') ?? faults[0];
}

export function isReply(error: unknown): error is Error {
  return error instanceof Error && error.name === 'ReplyError';
}

/** What an error from the server at `where`, or from the way to it, means for the store. */
export function faultOf(error: unknown, where: string): StoreError {
  if (error instanceof StoreError) return error;
  if (isReply(error)) return replyFault(error.message, where);
  const { message = '', code = '' } = error as NodeJS.ErrnoException;
  if (/CERT|UNABLE_TO_VERIFY/.test(code)) {
    const advice =
      code === 'ERR_TLS_CERT_ALTNAME_INVALID'
        ? 'Give the name that it has as --redis-tls-server-name.'
        : 'For a private authority, set NODE_EXTRA_CA_CERTS.';
    return new StoreError(
      'unusable',
      `The TLS certificate of Redis at ${where} is not trusted (${message}). ${advice}`,
    );
  }
  return new Unavailable('down', `Redis at ${where} is away: ${message.trim() || code}`);
}

/** A reply to AUTH may quote the password, so none of its text is passed on. */
export function loginFault(error: unknown, where: string): StoreError {
  if (!isReply(error)) return faultOf(error, where);
  if (/max number of clients/.test(error.message)) {
    return new StoreError('unavailable', `Redis at ${where} has too many clients.`);
  }
  const problem = /without any password|no password is set/.test(error.message)
    ? 'has no password, but the store URL gives one'
    : 'refused the user or password in the store URL';
  return new StoreError('unusable', `Redis at ${where} ${problem}.`);
}

function replyFault(reply: string, where: string): StoreError {
  if (/^(MOVED|ASK|TRYAGAIN) /.test(reply)) return new Redirected(reply);
  // Redis 6 wraps a script's error in its own, so these are not looked for at the start alone.
  if (/\bOOM\b/.test(reply)) {
    return new StoreError('full', `Redis at ${where} is full. Raise its maxmemory, or add shards.`);
  }
  if (/\bREADONLY\b/.test(reply)) return new NotMaster(where);
  if (/^NOAUTH /.test(reply)) {
    return new StoreError('unusable', `Redis at ${where} needs a password in the store URL.`);
  }
  if (/^CLUSTERDOWN The cluster is down/.test(reply)) {
    return new Unavailable(
      'cluster_down',
      `Redis at ${where} says that the Cluster is down. One failed master stops all the others, ` +
        'unless cluster-require-full-coverage is no.',
    );
  }
  const message = `Redis at ${where} answered: ${reply.split(', with args')[0]?.slice(0, 200)}`;
  if (/\bNOREPLICAS\b/.test(reply)) return new Unavailable('too_few_replicas', message);
  if (/\bMISCONF\b/.test(reply)) return new Unavailable('read_only', message);
  if (/^(LOADING|CLUSTERDOWN) /.test(reply)) return new Unavailable('down', message);
  if (/^BUSY /.test(reply)) return new Unavailable('hung', message);
  const needsOperator =
    /NOPERM|WRONGTYPE|DENIED|unknown command|user executing the script|DB index|SELECT is not/;
  return new StoreError(needsOperator.test(reply) ? 'unusable' : 'unavailable', message);
}
