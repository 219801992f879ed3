import { BatchRuntimeError } from '../model/errors/errors.js';
import { fatal } from '../model/errors/fatal.js';
import type { Db } from '../model/sql/db.js';
import { splitStatements } from '../model/sql/split-statements.js';
import { RunDatabase } from '../repository/transactions/run-database.js';

const endsTransaction = /^(commit|end|abort|rollback(?!\s+((work|transaction)\s+)?to\b)|prepare\s+transaction)\b/i;

/** Connections on which nothing is ever committed, once `begin` has been called. */
export class UndoneDatabase extends RunDatabase {
  override get db(): Db {
    return guarded(super.db);
  }

  override datasource(name: string): Db {
    return guarded(super.datasource(name));
  }
}

/** A chunk notices a COMMIT within a script only afterwards, which here would be too late. */
function guarded(db: Db): Db {
  const check = (text: string): string => {
    if (typeof text !== 'string' || !splitStatements(text).some((statement) => endsTransaction.test(statement.text)))
      return text;
    const message =
      'A preview rolls back all that is done through db, so its SQL may not end the transaction. Use db.transaction.';
    throw fatal(new BatchRuntimeError('TRANSACTION_CONTROL', message));
  };
  return {
    query: async (text, values, options) => db.query(check(text), values, options),
    copyFrom: async (text, data) => db.copyFrom(check(text), data),
    copyTo: (text) => db.copyTo(check(text)),
    transaction: (work) => db.transaction((inner) => work(guarded(inner))),
  };
}
