import type { Command } from 'commander';
import type { RestartOptions } from '../../index.js';
import { parseExecutionId, parseParameters, repeated } from '../arguments.js';
import { examples } from '../examples.js';
import { launch } from '../launch.js';
import type { Session } from '../session.js';

const detachHelp = 'queue it for a worker, and print the execution id';

export function addStart(program: Command, session: Session): void {
  program
    .command('start')
    .description('run a job and show its progress')
    .argument('<job>', "the job's file name without .xml")
    .argument('[name=value...]', 'job parameters')
    .option('-d, --detach', detachHelp)
    .option('--idempotency-key <key>', 'a second start with this key gives the first execution instead of a new one')
    .addHelpText('after', examples('start nightly-orders', 'start nightly-orders day=2027-01-04 --detach'))
    .action(async (job: string, words: string[], flags: { detach?: boolean; idempotencyKey?: string }) => {
      const parameters = parseParameters(words);
      const options = { foreground: !flags.detach, idempotencyKey: flags.idempotencyKey, by: session.by };
      await launch(session, options.foreground, ({ operator }) => operator.start(job, parameters, options));
    });
}

interface RestartFlags extends Pick<RestartOptions, 'committed' | 'rolledBack' | 'acceptLoss'> {
  detach?: boolean;
  freshParameters?: boolean;
}

export function addRestart(program: Command, session: Session): void {
  program
    .command('restart')
    .description('go on from where a FAILED or STOPPED execution ended')
    .argument('<execution>', 'its id', parseExecutionId)
    .argument('[name=value...]', "parameters, over the last execution's")
    .option('-d, --detach', detachHelp)
    .option('--fresh-parameters', 'use only the parameters given here')
    .option('--committed <transaction>', 'after COMMIT_IN_DOUBT: its rows are in the datasource', repeated)
    .option('--rolled-back <transaction>', 'after COMMIT_IN_DOUBT: its rows are not there', repeated)
    .option('--accept-loss', 'after ROWS_LOST or JOB_STATE_INCOMPLETE: go on without what is gone')
    .addHelpText('after', examples('restart 7', 'restart 7 path=corrected.csv --detach'))
    .action(async (id: number, words: string[], { detach, freshParameters, ...decisions }: RestartFlags) => {
      const parameters = parseParameters(words);
      const options = { ...decisions, foreground: !detach, reuseParameters: !freshParameters, by: session.by };
      await launch(session, options.foreground, ({ operator }) => operator.restart(id, parameters, options));
    });
}
