import { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import type { Store } from '../database/store.js';
import { messageOf } from '../model/errors/errors.js';
import type { Log } from '../model/log.js';
import { isOutage } from '../model/errors/runtime-errors.js';

const retryDelay = 250;

type Statement = { text: string; values?: unknown[]; name?: string };

/**
 * The pool that graphile-worker sees, on which a statement never fails: it is repeated until it succeeds or `giveUp`
 * says so. After one failure graphile-worker may sleep for minutes, shut itself down, or never take a message again.
 * Repeating is safe, since a message that is lost or doubled does no harm.
 */
export function patientPool(store: Store, log: Log, giveUp: () => boolean): pg.Pool {
  let lastFailure: string | undefined;

  async function query({ text, values = [], name }: Statement): Promise<{ rows: unknown[] }> {
    for (;;) {
      try {
        const rows = await (name ? store.prepared(text, values) : store.query(text, values));
        lastFailure = undefined;
        return { rows };
      } catch (error) {
        if (giveUp()) return { rows: [] };
        const level = isOutage(error) || messageOf(error) === lastFailure ? 'debug' : 'error';
        lastFailure = messageOf(error);
        log[level]({}, `could not read the queue: ${lastFailure}`);
        await sleep(retryDelay);
      }
    }
  }

  const release = (): void => {};
  const connect = (listen?: (error: undefined, client: unknown, release: () => void) => void): unknown =>
    listen ? listen(undefined, deafClient(), release) : Promise.resolve({ query, release });
  return { connect } as unknown as pg.Pool;
}

/**
 * graphile-worker's channels are shared by every schema of the database, and a migration in any of them shuts it down.
 * So it hears nothing, and `nudge` wakes it instead.
 */
function deafClient(): unknown {
  return Object.assign(new EventEmitter(), { query: () => Promise.resolve() });
}
