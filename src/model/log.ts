/** The levels of a log line, from the least to the most severe. */
export const logLevels = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'] as const;

export type LogLevel = (typeof logLevels)[number];

/** The part of a pino logger that the runtime writes to. */
export type Log = Record<LogLevel, (fields: object, message: string) => void> & { readonly level?: string };

/** Takes one line of a log. */
export type LogWriter = (level: LogLevel, fields: object, message: string) => void;
