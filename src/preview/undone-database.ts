import { BatchRuntimeError } from '../model/errors/errors.js';
import { fatal } from '../model/errors/fatal.js';
import type { Db } from '../model/sql/db.js';
import { splitStatements } from '../model/sql/split-statements.js';
import { RunDatabase } from '../repository/transactions/run-database.js';

const endsTransaction = /^(commit|end|abort|rollback(?!\s+((work|transaction)\s+)?to\b)|prepare\s+transaction)\b/i;

/** Connections on which nothing is ever committed, once `begin` has been called. */
export class UndoneDatabase extends RunDatabase {
  #hasEnded = false;

  override get db(): Db {
    return this.#guarded(super.db);
  }

  override datasource(name: string): Db {
    return this.#guarded(super.datasource(name));
  }

  /** Work that nobody has awaited may go on, and a statement of its would now commit by itself. */
  override async close(reason?: Error): Promise<void> {
    this.#hasEnded = true;
    await this.rollback(true).finally(() => super.close(reason));
  }

  #guarded(db: Db): Db {
    return {
      query: async (text, values, options) => db.query(this.#checked(text), values, options),
      copyFrom: async (text, data) => db.copyFrom(this.#checked(text), data),
      copyTo: (text) => db.copyTo(this.#checked(text)),
      transaction: (work) => db.transaction((inner) => work(this.#guarded(inner))),
    };
  }

  /** A chunk notices a COMMIT within a script only afterwards, which here would be too late. */
  #checked(text: string): string {
    if (this.#hasEnded) throw refusal('The preview has ended, and takes no more SQL. Await each use of db.');
    if (typeof text === 'string' && splitStatements(text).some((statement) => endsTransaction.test(statement.text))) {
      throw refusal(
        'A preview rolls back all that is done through db, so its SQL may not end the transaction. Use db.transaction.',
      );
    }
    return text;
  }
}

function refusal(message: string): Error {
  return fatal(new BatchRuntimeError('TRANSACTION_CONTROL', message));
}
