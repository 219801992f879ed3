import type { Logger } from 'pino';
import { type Log, type LogLevel, logLevels, type LogWriter } from '../model/log.js';
import libraries from '../process/libraries.cjs';

/** A log that passes the lines of `level` and above to `write`. */
export function logFrom(level: string, write: LogWriter): Log {
  const lowest = level === 'silent' ? Infinity : logLevels.indexOf(level as LogLevel);
  const methods = logLevels.map((name, rank) => [
    name,
    rank >= lowest ? (fields: object, message: string): void => write(name, fields, message) : (): void => {},
  ]);
  return { ...(Object.fromEntries(methods) as Log), level };
}

/** pino on standard error: readable on a terminal, JSON elsewhere. It is loaded at the first line. */
export function defaultLog(level: LogLevel | 'silent', around = (write: LogWriter): LogWriter => write): Log {
  let logger: Logger | undefined;
  return logFrom(
    level,
    around((name, fields, message) => (logger ??= createLogger(level))[name](fields, message)),
  );
}

function createLogger(level: string): Logger {
  // Errors arrive in their stored form, already redacted.
  const options = { level, serializers: { err: (error: unknown) => error } };
  const stream = process.stderr.isTTY
    ? libraries.pinoPretty()({
        destination: process.stderr,
        ignore: 'pid,hostname',
        singleLine: true,
        translateTime: 'SYS:HH:MM:ss',
      })
    : process.stderr;
  return libraries.pino()(options, stream);
}
