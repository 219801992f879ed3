import type pg from 'pg';
import { inspect, preambleFor } from '../../database/connections/connection-facts.js';
import { queryAfter } from '../../database/sessions/query-after.js';

/** Runs the runtime's statements on a connection that belongs to no pool, under the settings that they need. */
export function ownStatementsOn(client: pg.ClientBase): <Row>(text: string, values: unknown[]) => Promise<Row[]> {
  return async <Row>(text: string, values: unknown[]) =>
    (await queryAfter(client, preambleFor(await inspect(client)), { text, values })).rows as Row[];
}
