import pg from 'pg';
import { codeOf, messageOf } from '../model/errors.js';
import { ConnectionLostError, DatabaseUnavailableError, LeaseLostError } from '../model/runtime-errors.js';
import { maskUrlPasswords } from '../model/secrets.js';

/** SQLSTATEs of a server that is going down, coming up or full, and of a session that it has ended. */
const serverAway = /^(08|57P0|53300|25P03)/;
const brokenSocket = /^(ECONN|EPIPE|ETIMEDOUT|EHOST|ENET|EAI_AGAIN|ENOTFOUND)/;

/** Gives a statement's error its meaning to the runtime: a lost lease, a lost connection, or itself. */
export function explainQueryError(error: unknown): unknown {
  const code = codeOf(error) ?? '';
  if (code === 'BW001') return new LeaseLostError();
  // postgres_fdw and dblink raise class 08 about another server, with severity ERROR, and this connection is fine.
  const lost =
    error instanceof pg.DatabaseError
      ? serverAway.test(code) && (error.severity !== 'ERROR' || error.routine === undefined)
      : brokenSocket.test(code) || /^Connection terminated|is not queryable/.test(messageOf(error));
  return lost ? new ConnectionLostError(error as Error) : error;
}

/** One line for a connection that could not be made. It never holds the password. */
export function explainConnectError(error: unknown, config: pg.ClientConfig): DatabaseUnavailableError {
  const { host, port, database, user } = new pg.Client(config);
  const transient = !(error instanceof pg.DatabaseError) || serverAway.test(error.code ?? '');
  const remedy = transient ? 'Check that it is running and that the URL is right.' : 'Check the database URL.';
  const reason = maskUrlPasswords(messageOf(error));
  return new DatabaseUnavailableError(
    `Cannot connect to Postgres at ${host}:${port} (database "${database}", user "${user}"): ${reason}. ${remedy}`,
    transient,
  );
}
