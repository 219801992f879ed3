import { anyOf, fromNow, now } from '../database/schema/expressions.js';
import type { Store } from '../database/store.js';
import type { ConsoleSessions } from '../model/console-sessions.js';

/** Each login clears away the sessions that have expired. */
export function consoleSessions(store: Store): ConsoleSessions {
  return {
    async open(key, lifetime) {
      const { expires } = await store.db
        .with('expired', (db) => db.deleteFrom('console_session').where('expires', '<', now()))
        .insertInto('console_session')
        .values({ key, expires: fromNow(lifetime) })
        .returning('expires')
        .executeTakeFirstOrThrow();
      return expires;
    },
    find(keys) {
      return store.db
        .selectFrom('console_session')
        .select(['key', 'expires'])
        .where('key', '=', anyOf(keys))
        .where('expires', '>', now())
        .executeTakeFirst();
    },
    async end(keys) {
      await store.db.deleteFrom('console_session').where('key', '=', anyOf(keys)).execute();
    },
  };
}
