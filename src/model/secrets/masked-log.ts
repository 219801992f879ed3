import { type Log, type LogLevel, logLevels } from '../log.js';
import { Redactor } from './redactor.js';
import { storeError } from '../errors/stored-error.js';

/** A log that passes every line through the Redactor, whichever part of the runtime wrote it. */
export function maskedLog(log: Log): Log {
  const redactor = new Redactor();
  const isWritten = (level: LogLevel): boolean =>
    log.level !== 'silent' && logLevels.indexOf(level) >= logLevels.indexOf(log.level as LogLevel);
  const writerOf = (level: LogLevel) => (fields: object | string, message?: string) => {
    if (!isWritten(level)) return;
    // A host may use `runtime.log` as it uses pino, with a message or an error alone.
    const given = typeof fields === 'string' ? {} : fields instanceof Error ? { err: fields } : fields;
    const text = typeof fields === 'string' ? fields : (message ?? '');
    const stored = Object.entries(given ?? {}).map(([name, field]: [string, unknown]) => [
      name,
      field instanceof Error ? storeError(field, redactor) : field,
    ]);
    log[level](redactor.redactJson(Object.fromEntries(stored)) as object, redactor.redact(text));
  };
  return {
    ...(Object.fromEntries(logLevels.map((level) => [level, writerOf(level)])) as unknown as Log),
    get level() {
      return log.level;
    },
  };
}
