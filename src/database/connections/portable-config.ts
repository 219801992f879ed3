import type pg from 'pg';
import type { ConnectionPool } from './connection-pool.js';

/** A pool's settings as another thread can receive them. A password that a function supplies is fetched now. */
export async function portableConfig(pool: ConnectionPool): Promise<pg.ClientConfig> {
  const { password, ssl, ...rest } = pool.config;
  const plain = Object.entries(rest).filter(([, value]) => typeof value !== 'function' && typeof value !== 'object');
  // pg hides the key from a spread, as it does the password.
  const tls =
    typeof ssl === 'object'
      ? Object.entries({ ...ssl, key: ssl.key }).filter(([, value]) => typeof value !== 'function')
      : ssl;
  return {
    ...Object.fromEntries(plain),
    password: typeof password === 'function' ? await password() : password,
    ssl: Array.isArray(tls) ? Object.fromEntries(tls) : tls,
  };
}

/** Whether connections made from `portableConfig` are the same as the pool's own, for as long as a job may run. */
export function isPortable(pool: ConnectionPool): boolean {
  const { password, stream, types } = pool.config;
  return typeof password !== 'function' && !stream && !types && !pool.setsConnectionsUp;
}
