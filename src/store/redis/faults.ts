import { StoreError } from '../store.ts';

/** The Cluster did not run the command, because its keys are elsewhere or on their way. */
export class Redirected extends StoreError {
  constructor() {
    super('unavailable', 'The Redis Cluster is moving these hosts to another node.');
  }
}

/** The server is a replica, so it takes no writes, and its reads may lack acknowledged ones. */
export class NotMaster extends StoreError {
  constructor(where: string) {
    super('unavailable', `Redis at ${where} is a replica. The store URL must lead to the master.`);
  }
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
  return new StoreError('unavailable', `Redis at ${where} is away: ${message.trim() || code}`);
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
  if (/^(MOVED|ASK|TRYAGAIN) /.test(reply)) return new Redirected();
  // Redis 6 wraps a script's error in its own, so these are not looked for at the start alone.
  if (/\bOOM\b/.test(reply)) {
    return new StoreError('full', `Redis at ${where} is full. Raise its maxmemory, or add shards.`);
  }
  if (/\bREADONLY\b/.test(reply)) return new NotMaster(where);
  if (/^NOAUTH /.test(reply)) {
    return new StoreError('unusable', `Redis at ${where} needs a password in the store URL.`);
  }
  const needsOperator =
    /NOPERM|WRONGTYPE|DENIED|unknown command|user executing the script|DB index|SELECT is not/;
  return new StoreError(
    needsOperator.test(reply) ? 'unusable' : 'unavailable',
    `Redis at ${where} answered: ${reply.split(', with args')[0]?.slice(0, 200)}`,
  );
}
