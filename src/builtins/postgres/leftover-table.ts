import type { Db, LeftoverContext, LeftoverKind } from '../../artifacts/index.js';
import { quoteName } from './names.js';

/** Where a table is that a step keeps for a restart. */
export interface TablePlace {
  readonly schema: string;
  readonly table: string;
  readonly datasource?: string;
}

export function databaseAt({ datasource }: TablePlace, context: LeftoverContext): Db {
  return datasource === undefined ? context.db : context.datasource(datasource);
}

export function qualifiedName({ schema, table }: TablePlace): string {
  return `${quoteName(schema)}.${quoteName(table)}`;
}

/** A table to drop. */
export const leftoverTable: LeftoverKind<TablePlace> = {
  remove: ({ details }, context) =>
    databaseAt(details, context).transaction(async (db) => {
      // A backup or a frozen worker may hold it for long, and must not hold up an abandon.
      await db.query(`set local lock_timeout = '3s'`);
      await db.query(`drop table if exists ${qualifiedName(details)}`);
    }),
};
