import pg from 'pg';
import { codeOf, messageOf } from '../../model/errors/errors.js';
import { DatabaseUnavailableError } from '../../model/errors/runtime-errors.js';
import { maskUrlPasswords } from '../../model/secrets/secrets.js';
import { isServerError, serverAway } from './connection-errors.js';

const verifiesMore = 'Unlike psql, batchwright verifies the certificate with sslmode=require and prefer too.';
const withoutVerifying = 'To encrypt without verifying the server, as psql does, use sslmode=no-verify.';

/** Matched against an error's code and message. */
const tlsRemedies: [RegExp, string][] = [
  [
    /^ERR_TLS_CERT_ALTNAME_INVALID/,
    `The server's TLS certificate is for another name. ${verifiesMore} Connect by a name that the certificate has, or ` +
      'check only its issuer with uselibpqcompat=true&sslmode=verify-ca&sslrootcert=FILE.',
  ],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID)/, `Renew the server's TLS certificate, or correct this machine's clock.`],
  [
    /^\w*(SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|CERT_(UNTRUSTED|SIGNATURE))/,
    `The server's TLS certificate is not from an authority that is trusted here. ${verifiesMore} Add sslrootcert=FILE ` +
      `to the URL, with the authority's certificate. ${withoutVerifying}`,
  ],
  [
    /does not support SSL/,
    'The server has TLS off, and unlike psql batchwright does not fall back with sslmode=prefer. Turn TLS on there, or ' +
      'use sslmode=disable.',
  ],
  [/^28000 .*(no encryption|SSL off)/, 'If the server takes only TLS, add sslmode=verify-full to the URL.'],
  [/^28000 .*client certificate|certificate required/, 'Add sslcert=FILE and sslkey=FILE to the URL.'],
];

/** One line for a connection that could not be made. It never holds the password. */
export function explainConnectError(error: unknown, config: pg.ClientConfig): DatabaseUnavailableError {
  const reason = maskUrlPasswords(messageOf(error));
  const address = addressOf(config);
  if (address === undefined) {
    const remedy = 'Check the URL, and the files that its sslrootcert, sslcert and sslkey name.';
    return new DatabaseUnavailableError(`Cannot use the database URL: ${reason}. ${remedy}`, false);
  }
  const transient = !isServerError(error) || serverAway.test(error.code);
  const remedy =
    tlsRemedies.find(([pattern]) => pattern.test(`${codeOf(error) ?? ''} ${reason}`))?.[1] ??
    (transient ? 'Check that it is running and that the URL is right.' : 'Check the database URL.');
  return new DatabaseUnavailableError(`Cannot connect to Postgres at ${address}: ${reason}. ${remedy}`, transient);
}

/** After a failover the address may lead to the old primary for a while, so this is an outage to wait out. */
export function readOnlyServerError(error: Error, config: pg.ClientConfig): DatabaseUnavailableError {
  const remedy = 'It is a standby, or default_transaction_read_only is on. The URL must lead to the primary.';
  return new DatabaseUnavailableError(
    `Postgres at ${addressOf(config)} takes no writes: ${error.message}. ${remedy}`,
    true,
  );
}

/** Undefined when pg cannot make sense of the settings. */
function addressOf(config: pg.ClientConfig): string | undefined {
  try {
    const { host, port, database, user } = new pg.Client({ ...config, stream: undefined });
    return `${host}:${port} (database "${database}", user "${user}")`;
  } catch {
    return undefined;
  }
}
