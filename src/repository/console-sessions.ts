import type { Store } from '../database/store.js';
import type { ConsoleSessions } from '../model/console-sessions.js';

/** Each login clears away the sessions that have expired. */
export function consoleSessions(store: Store): ConsoleSessions {
  const table = `${store.schema}.console_session`;
  return {
    async open(key, lifetime) {
      const [row] = await store.query<{ expires: Date }>(
        `with expired as (delete from ${table} where expires < now())
         insert into ${table} (key, expires) values ($1, now() + $2 * interval '1ms') returning expires`,
        [key, lifetime],
      );
      return (row as { expires: Date }).expires;
    },
    async find(keys) {
      const text = `select key, expires from ${table} where key = any ($1) and expires > now()`;
      return (await store.query<{ key: string; expires: Date }>(text, [keys]))[0];
    },
    async end(keys) {
      await store.query(`delete from ${table} where key = any ($1)`, [keys]);
    },
  };
}
