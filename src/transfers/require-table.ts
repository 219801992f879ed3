import { explainAbsence, findTable, type Table } from '../builtins/postgres/describe-table.js';
import { InvalidInputError } from '../model/errors/errors.js';
import type { Db } from '../model/sql/db.js';

export async function requireTable(db: Db, name: string, remedy: string): Promise<Table> {
  const table = await findTable(db, name);
  if (table) return table;
  throw new InvalidInputError('NO_SUCH_TABLE', `--table is "${name}", ${await explainAbsence(db, name, '')}${remedy}`);
}
