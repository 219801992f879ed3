import { TextDecoder } from 'node:util';
import type { FastifyRequest } from 'fastify';
import { timerFromXml } from '../index.js';
import { messageOf } from '../model/errors/errors.js';
import { HttpError } from './http-error.js';
import type { Route } from './route.js';

const MAX_DEPTH = 100;

/** The value of a request's body. No body is an empty object, whatever its type is said to be. */
export async function readBody({ body, headers }: FastifyRequest, accepts: Route['accepts']): Promise<unknown> {
  if (!Buffer.isBuffer(body) || body.length === 0) return {};
  const header = headers['content-type']?.toLowerCase() ?? '';
  const type = header.split(';')[0]?.trim() ?? '';
  const charset = /;\s*charset="?([\w.:-]+)/.exec(header)?.[1];
  if (/^application\/([\w.-]+\+)?json$/.test(type)) return parseJson(decode(body, charset));
  if (accepts === 'xml' && /^(application|text)\/xml$/.test(type)) {
    return timerFromXml(charset && charset !== 'utf-8' ? decode(body, charset) : body);
  }
  if (accepts === 'form' && isForm(type)) return Object.fromEntries(new URLSearchParams(decode(body, charset)));
  // Any page can make a browser send a form or plain text, so those are never read as JSON.
  const types = accepts === 'xml' ? 'application/json or application/xml' : 'application/json';
  throw new HttpError(415, 'UNSUPPORTED_MEDIA_TYPE', `Send the body with the header Content-Type: ${types}.`);
}

export function isForm(contentType = ''): boolean {
  return /^application\/x-www-form-urlencoded\b/i.test(contentType);
}

function decode(bytes: Buffer, charset = 'utf-8'): string {
  const marked = { fffe: 'utf-16le', feff: 'utf-16be', efbb: 'utf-8' }[bytes.toString('hex', 0, 2)];
  try {
    return new TextDecoder(marked ?? charset, { fatal: true }).decode(bytes);
  } catch {
    throw malformed(`The body is not valid ${marked ?? charset}. Send UTF-8, or name the charset in Content-Type.`);
  }
}

function parseJson(text: string): unknown {
  let value: unknown;
  try {
    value = text.trim() === '' ? {} : JSON.parse(text);
  } catch (error) {
    // The parser's own message may quote the body, and so a secret.
    const position = / at position \d+/.exec(messageOf(error))?.[0] ?? '';
    throw malformed(`The body is not valid JSON${position}.`);
  }
  if (isDeeperThan(value, MAX_DEPTH)) throw malformed(`The body may nest at most ${MAX_DEPTH} levels deep.`);
  return value;
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => isDeeperThan(child, levels - 1));
}

function malformed(message: string): HttpError {
  return new HttpError(400, 'MALFORMED_BODY', message);
}
