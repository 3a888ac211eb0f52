/** Decides who may use the API: the holder of a token, or without tokens, no foreign web page. */
import { hash, timingSafeEqual } from 'node:crypto';
import { BlockList, isIP } from 'node:net';
import type { FastifyInstance, FastifyRequest } from 'fastify';
import { Problem } from '../api/problems.ts';
import type { AdmissionCheck } from './connections.ts';

export interface AccessOptions {
  /** Tokens that may write and read. */
  tokens?: string[];
  /** Tokens that may only read. */
  readTokens?: string[];
  /** Without tokens, answers under any `Host`, and not only under the names of loopback. */
  anyHost?: boolean;
}

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route changes nothing, although its method is not GET. */
    readOnly?: boolean;
  }
}

type AccessCheck = (request: FastifyRequest) => Problem | undefined;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

export function isLoopback(name: string): boolean {
  if (/^(.+\.)?localhost\.?$/i.test(name)) return true;
  const address = name.replace(/^\[(.*)\]$/, '$1');
  const family = isIP(address);
  return family !== 0 && LOOPBACK.check(address, family === 4 ? 'ipv4' : 'ipv6');
}

export function guardAccess(
  app: FastifyInstance,
  options: AccessOptions,
  checkAdmission: AdmissionCheck,
): void {
  const { tokens = [], readTokens = [], anyHost = false } = options;
  const hasTokens = tokens.length + readTokens.length > 0;
  const check = hasTokens ? tokenCheck(tokens, readTokens) : originCheck(anyHost);
  app.addHook('onRequest', (request, _reply, done) => done(check(request) ?? checkAdmission()));
}

function tokenCheck(tokens: string[], readTokens: string[]): AccessCheck {
  // Digests are equally long, so comparing them tells nothing by its timing.
  const digestOf = (token: string) => hash('sha256', token, 'buffer');
  const writers = tokens.map(digestOf);
  const readers = readTokens.map(digestOf);
  return (request) => {
    const { headers, method } = request;
    const token = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
    if (!token)
      return new Problem('unauthorized', 'Send the header "Authorization: Bearer TOKEN".');
    const given = digestOf(token);
    const matches = (known: Buffer) => timingSafeEqual(known, given);
    if (writers.some(matches)) return undefined;
    if (!readers.some(matches)) {
      return new Problem(
        'unauthorized',
        'This token is not one that the service was started with.',
      );
    }
    if (method === 'GET' || method === 'HEAD' || request.routeOptions.config.readOnly)
      return undefined;
    return new Problem('read_only_token', 'To write, use a token from WAKECAST_TOKEN.');
  };
}

function originCheck(anyHost: boolean): AccessCheck {
  let allowedHost = '';
  return (request) => {
    const { host } = request;
    // A page can point a name of its own at 127.0.0.1, and then counts as the same origin.
    if (!anyHost && host !== '' && host !== allowedHost && !isLoopback(request.hostname)) {
      const detail = 'Without tokens, use the name localhost or 127.0.0.1. Or set WAKECAST_TOKEN.';
      return new Problem('foreign_origin', detail);
    }
    allowedHost = host;
    if (!isFromAnotherSite(request)) return undefined;
    const detail = 'Without tokens, pages of other sites may not use this service.';
    return new Problem('foreign_origin', detail);
  };
}

function isFromAnotherSite({ headers, method, host }: FastifyRequest): boolean {
  const { origin, 'sec-fetch-site': site } = headers;
  // This holds even behind a proxy that changes the Host.
  if (site === 'same-origin') return false;
  if (origin !== undefined) return !URL.canParse(origin) || new URL(origin).host !== host;
  const followsLink = method === 'GET' && headers['sec-fetch-dest'] === 'document';
  return site !== undefined && site !== 'none' && !followsLink;
}
