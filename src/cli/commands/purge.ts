import type { Command } from 'commander';
import type { PurgeOptions, PurgeResult } from '../../index.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import type { Style } from '../terminal/output.js';
import { details } from '../terminal/table.js';
import { count, counted, localTime } from '../views/formats.js';

export function addPurge(program: Command, session: Session): void {
  program
    .command('purge')
    .description('remove old executions, ledger rows and alerts')
    .requiredOption('--older-than <duration>', 'what ended longer ago than this, such as 90d')
    .option('--dry-run', 'only count')
    .option('--force', 'also remove what could still be restarted')
    .addHelpText('after', examples('purge --older-than 90d --dry-run', 'purge --older-than 90d'))
    .action(async (options: PurgeOptions) => {
      const result = await (await session.connect()).purge(options);
      session.output.result(result, (style) => purgeView(result, style));
    });
}

function purgeView(result: PurgeResult, style: Style): string {
  const { dryRun, before, keptRestartable } = result;
  const counts = details(
    [
      ['  Job instances', count(result.instances)],
      ['  Executions', count(result.executions)],
      ['  Log lines', count(result.logs)],
      ['  Rejected records', count(result.rejects)],
      ['  Ledger rows', count(result.occurrences)],
      ['  Alerts', count(result.alerts)],
    ],
    style,
  );
  const kept = `\nKept ${counted(keptRestartable, 'instance')} that could be restarted. To remove those too, add --force.`;
  return `${dryRun ? 'Would remove' : 'Removed'}, from before ${localTime(before)}:\n${counts}${keptRestartable > 0 ? kept : ''}`;
}
