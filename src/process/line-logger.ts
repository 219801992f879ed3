import type { Logger } from 'pino';
import libraries from './libraries.cjs';

/** A pino logger for users' code. It gives each line to `write` as JSON, with the level's name and no time or host. */
export function lineLogger(level: string | undefined, write: (line: string) => void): Logger {
  const options = { level, base: null, timestamp: false, formatters: { level: (name: string) => ({ level: name }) } };
  return libraries.pino()(options, { write });
}
