import type { Command } from 'commander';
import { batchStatuses, type ExecutionFilter } from '../../index.js';
import { parseExecutionId, parseSince, someOf, wholeNumber } from '../arguments.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import { executionsTable } from '../views/executions-table.js';

export function addExecutions(program: Command, session: Session): void {
  program
    .command('executions')
    .description('list executions, newest first')
    .option('--job <job>', 'only those of this job')
    .option('--status <status>', 'only those with this status, or one of several with commas', someOf(batchStatuses))
    .option('--since <time>', 'only those created since a time, or within a duration', parseSince)
    .option('--before <execution>', 'only those with a lower id, for the next page', parseExecutionId)
    .option('--limit <n>', 'the most to list', wholeNumber(0, 1_000_000), 50)
    .addHelpText(
      'after',
      examples('executions --status FAILED --since 24h', 'executions --job nightly-orders --since 2027-01-04'),
    )
    .action(async (filter: ExecutionFilter) => {
      const { operator } = await session.connect();
      const executions = await operator.listExecutions(filter);
      const last = executions.at(-1);
      session.output.result(executions, (style) => (last ? executionsTable(executions, style) : 'No executions.'));
      if (last && executions.length === filter.limit && !session.output.json) {
        session.output.note(`For older ones, add --before ${last.executionId} or raise --limit.`);
      }
    });
}
