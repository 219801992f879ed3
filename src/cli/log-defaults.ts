import type { LogDefaults } from '../index.js';
import { type Lifecycle, lifecycleField } from '../model/log.js';
import type { Output } from './terminal/output.js';
import { printableLines } from './terminal/printable.js';
import { logLine } from './views/log-line.js';

/** What a command does: it asks the database, runs one job, or serves as a worker. */
export type LogRole = 'client' | 'foreground' | 'worker';

/** The progress lines and the result of a foreground run say all of this, errors and stacks included. */
const repeatsResult = new Set<Lifecycle | undefined>(['started', 'ended', 'failed']);

/** How the command line logs, unless the project says otherwise. Away from a terminal, pino writes JSON. */
export function logDefaults(role: LogRole, output: Output): LogDefaults {
  return {
    level: role === 'client' ? 'warn' : 'info',
    around: (write) => (level, given, message) => {
      const lifecycle = (given as { [lifecycleField]?: Lifecycle })[lifecycleField];
      if (role === 'foreground' && repeatsResult.has(lifecycle)) return;
      // With --json, standard output is diverted, so this does not reach the document.
      if (role === 'foreground' && 'createdTable' in given) {
        process.stdout.write(`${printableLines(message)}\n`);
        return;
      }
      // An uncaught error ends the execution, so its stack is in the result.
      const fields = role === 'foreground' && lifecycle === 'crashed' ? withoutStack(given) : given;
      if (!process.stderr.isTTY) return write(level, fields, message);
      const { job, execution, step, partition, ...rest } = fields as Record<string, string | number | undefined>;
      const run = role === 'foreground' || execution === undefined ? undefined : `${job ?? ''}#${execution}`;
      const line = { time: new Date(), level, place: [run ?? (step ? undefined : job), step], partition, message };
      process.stderr.write(
        `${logLine({ ...line, fields: { ...rest, [lifecycleField]: undefined } }, output.stderrColors)}\n`,
      );
    },
  };
}

function withoutStack(fields: { err?: object }): object {
  return { ...fields, err: { ...fields.err, stack: undefined } };
}
