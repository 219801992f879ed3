/** The part of a pino logger that the runtime writes to. */
export type Log = Record<
  'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal',
  (fields: object, message: string) => void
>;
