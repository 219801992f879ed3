import type { Command } from 'commander';
import type { CheckOptions } from '../../index.js';
import { examples } from '../examples.js';
import { exitCodes } from '../exit-codes.js';
import type { Session } from '../session.js';
import { printable } from '../terminal/printable.js';

export function addCheck(program: Command, session: Session): void {
  program
    .command('check')
    .description('exit 1 if no worker is alive, work is overdue or Postgres is set up unsafely')
    .option('--grace <duration>', 'how long a timer, a queued execution or an alert may wait (default: 1m)')
    .addHelpText('after', examples('check', 'check --grace 5m --json'))
    .action(async (options: CheckOptions) => {
      const result = await (await session.connect()).check(options);
      if (!result.ok) session.exitCode = exitCodes.failed;
      session.output.result(result, ({ colors }) =>
        result.ok
          ? `${colors.green('OK')}: a worker is alive, and nothing is overdue.`
          : result.problems.map(({ code, message }) => `${colors.red(code)}: ${printable(message)}`).join('\n'),
      );
    });
}
