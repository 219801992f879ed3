// The pieces of Postgres's SQL that kysely has no word for. Each loads kysely when it is called, and not before.
import type { Expression, ExpressionBuilder, RawBuilder } from 'kysely';
import { loadKysely } from './query-builder.js';
import type { Tables } from './tables.js';

/** Now, by the database's clock. */
export function now(): RawBuilder<Date> {
  return loadKysely().sql<Date>`now()`;
}

export function fromNow(milliseconds: number): RawBuilder<Date> {
  return loadKysely().sql<Date>`now() + ${milliseconds} * interval '1ms'`;
}

export function ago(milliseconds: number): RawBuilder<Date> {
  return loadKysely().sql<Date>`now() - ${milliseconds} * interval '1ms'`;
}

/**
 * The right side of `=`, for a list of any length or a query of one column. Unlike `in`, it has the query run first and
 * its values looked up by index, however many rows the planner expects.
 */
export function anyOf<Value>(values: readonly Value[] | Expression<Record<string, Value>>): Expression<Value> {
  const { sql } = loadKysely();
  return Array.isArray(values) ? sql<Value>`any (${values})` : sql<Value>`any (array${values})`;
}

/** Builds a condition that several queries share. Each must give `Table` the name `Alias`. */
export function expressionsOn<Table extends keyof Tables, Alias extends string>(): ExpressionBuilder<
  Tables & Record<Alias, Tables[Table]>,
  Alias
> {
  return loadKysely().expressionBuilder();
}
