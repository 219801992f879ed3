import type { Pool } from 'pg';
import { invalidSetting } from '../model/errors/invalid-setting.js';
import { parseDuration } from '../model/values/duration.js';

/** A setting's value, and the place that an error should send the user to. */
export interface Given {
  readonly value: unknown;
  readonly origin: string;
}

const shortestLease = 500;

export function checkDatabase(given: Given): string | Pool {
  const isPool = typeof (given.value as Partial<Pool> | null)?.connect === 'function';
  return isPool ? (given.value as Pool) : checkUrl(given);
}

/** The URL is never part of the error, since it may hold a password. */
export function checkUrl({ value, origin }: Given): string {
  const url = typeof value === 'string' ? value.trim() : '';
  const example = 'postgres://user:password@host:5432/database';
  if (url.startsWith('jdbc:postgresql://')) throw invalidSetting(`${origin} is a JDBC URL. Write it like ${example}.`);
  if (!/^postgres(ql)?:\/\//i.test(url))
    throw invalidSetting(`${origin} is not a Postgres URL. Write it like ${example}.`);
  // A URL for a Unix socket may have a user and no host.
  if (URL.canParse(url.replace('@/', '@localhost/')) && !/#.*@/.test(url)) return url;
  throw invalidSetting(`${origin} is not a valid URL. Check the port, and write / ? # in a password as %2F %3F %23.`);
}

export function checkSchema({ value, origin }: Given): string {
  const name = typeof value === 'string' ? value.normalize() : '';
  if (/^[\p{L}\p{N}_-]+$/u.test(name) && Buffer.byteLength(name) <= 63) return name;
  throw invalidSetting(
    `${origin} is ${JSON.stringify(value)}, but a schema's name is 1 to 63 bytes of letters, digits, _ and -.`,
  );
}

export function checkFolder({ value, origin }: Given): string {
  if (typeof value === 'string' && value !== '') return value;
  throw invalidSetting(`${origin} must be the path of a folder.`);
}

export function checkLease({ value, origin }: Given): number {
  const lease = parseDuration(String(value), origin);
  if (lease >= shortestLease) return lease;
  throw invalidSetting(`${origin} is "${String(value)}", but must be at least ${shortestLease}ms.`);
}
