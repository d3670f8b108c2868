// Every process on this machine can reach loopback, and so can every page in the person's browser.
import { createHash, timingSafeEqual } from 'node:crypto';
import type { HttpBindings } from '@hono/node-server';
import type { MiddlewareHandler } from 'hono';
import { secureHeaders } from 'hono/secure-headers';
import type { Refusal } from './shapes.ts';

export const LOOPBACK = '127.0.0.1';

/** The page may run only its own script, and no string can become markup in it. */
export const pageRules: MiddlewareHandler = secureHeaders({
  strictTransportSecurity: false,
  xFrameOptions: 'DENY',
  contentSecurityPolicy: {
    defaultSrc: ["'none'"],
    scriptSrc: ["'self'"],
    styleSrc: ["'self'"],
    imgSrc: ["'self'"],
    connectSrc: ["'self'"],
    baseUri: ["'none'"],
    formAction: ["'none'"],
    frameAncestors: ["'none'"],
    requireTrustedTypesFor: ["'script'"],
  },
});

/** The Host check stops a name that has been pointed at loopback, and the Origin check stops another site's script. */
export const sameOriginOnly: MiddlewareHandler<{ Bindings: HttpBindings }> = async (c, next) => {
  const { localPort } = c.env.incoming.socket;
  const { host = '', origin = `http://${host}` } = c.req.header();
  const own = [LOOPBACK, 'localhost'].map((name) => new URL(`http://${name}:${localPort}`).host);
  if (own.includes(host) && origin === `http://${host}`) return next();
  const refusal: Refusal = {
    error: `The dashboard answers only its own page, and this request has another ${own.includes(host) ? 'Origin' : 'Host'}.`,
    next: `Use http://${own[0]}/`,
  };
  return c.json(refusal, 403);
};

/** A header and never a cookie: a browser would send a cookie to every port, and so to an agent's server too. */
export function tokenOnly(token: string): MiddlewareHandler {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return async (c, next) => {
    if (timingSafeEqual(hash(c.req.header('authorization') ?? ''), hash(`Bearer ${token}`))) return next();
    const refusal: Refusal = {
      error: "The request does not have this dashboard's token.",
      next: 'Open the address that `gt dashboard` gave. Each start makes a new one.',
    };
    return c.json(refusal, 401, { 'WWW-Authenticate': 'Bearer' });
  };
}
