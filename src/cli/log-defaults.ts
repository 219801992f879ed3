import type { LogDefaults } from '../index.js';
import type { Output } from './terminal/output.js';
import { logLine } from './views/log-line.js';

/** What a command does: it asks the database, runs one job, or serves as a worker. */
export type LogRole = 'client' | 'foreground' | 'worker';

/** The progress lines and the result of a foreground run say all of this, errors and stacks included. */
const repeatsResult = /^(job (started|restarted|(completed|stopped) in \w+)|(job|step|partition) failed)$/;
/** An uncaught error ends the execution, so its stack is in the result. */
const announcesCrash = /^uncaught error in /;

/** How the command line logs, unless the project says otherwise. Away from a terminal, pino writes JSON. */
export function logDefaults(role: LogRole, output: Output): LogDefaults {
  return {
    level: role === 'client' ? 'warn' : 'info',
    around: (write) => (level, given, message) => {
      if (role === 'foreground' && repeatsResult.test(message)) return;
      const fields = role === 'foreground' && announcesCrash.test(message) ? withoutStack(given) : given;
      if (!process.stderr.isTTY) return write(level, fields, message);
      const { job, execution, step, partition, ...rest } = fields as Record<string, string | number | undefined>;
      const run = role === 'foreground' || execution === undefined ? undefined : `${job ?? ''}#${execution}`;
      const line = { time: new Date(), level, place: [run ?? (step ? undefined : job), step], partition, message };
      process.stderr.write(`${logLine({ ...line, fields: rest }, output.stderrColors)}\n`);
    },
  };
}

function withoutStack(fields: { err?: object }): object {
  return { ...fields, err: { ...fields.err, stack: undefined } };
}
