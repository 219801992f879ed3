/** The levels of a log line, from the least to the most severe. */
export const logLevels = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'] as const;

export type LogLevel = (typeof logLevels)[number];

/** The part of a pino logger that the runtime writes to. */
export type Log = Record<LogLevel, (fields: object, message: string) => void> & { readonly level?: string };

/** What a line says of a job, step or partition. `ended` is any end but a failure, and `crashed` is an uncaught error. */
export type Lifecycle = 'started' | 'ended' | 'failed' | 'crashed';

/** Code that picks out such lines reads this field, and never their wording. Users' own fields share the line. */
export const lifecycleField = 'batchwright.lifecycle';

export function withLifecycle(lifecycle: Lifecycle, fields: object): object {
  return { ...fields, [lifecycleField]: lifecycle };
}

/** Takes one line of a log. */
export type LogWriter = (level: LogLevel, fields: object, message: string) => void;
