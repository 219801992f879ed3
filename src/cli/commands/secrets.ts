import type { Command } from 'commander';
import type { EncryptSecretsOptions, EncryptSecretsResult } from '../../index.js';
import { examples } from '../examples.js';
import { exitCodes } from '../exit-codes.js';
import type { Session } from '../session.js';
import { counted } from '../views/formats.js';

export function addSecrets(program: Command, session: Session): void {
  const { output } = session;
  program
    .command('secrets')
    .description('encrypt the stored secret parameters')
    .addHelpText('after', examples('secrets encrypt'))
    .command('encrypt')
    .description('encrypt with BATCHWRIGHT_SECRET_KEY what is stored in the clear or under a previous key')
    .option('--dry-run', 'only count')
    .addHelpText('after', examples('secrets encrypt --dry-run', 'secrets encrypt'))
    .action(async (options: EncryptSecretsOptions) => {
      const result = await (await session.connect()).encryptSecrets(options);
      output.result(result, () => summaryOf(result));
      if (result.unreadable === 0) return;
      const heading = `${counted(result.unreadable, 'row')} could not be read, and stayed unchanged:`;
      output.error([heading, ...result.problems].join('\n'));
      session.exitCode = exitCodes.failed;
    });
}

function summaryOf({ dryRun, keyId, executions, timers, steps, unreadable }: EncryptSecretsResult): string {
  if (executions + timers + steps + unreadable === 0) {
    return `Every stored secret parameter is encrypted with the key whose id is ${keyId}.`;
  }
  const rows = `${counted(executions, 'execution')}, ${counted(timers, 'timer')} and ${counted(steps, 'step')}`;
  return `${dryRun ? 'Would encrypt' : 'Encrypted'} the secrets of ${rows} with the key whose id is ${keyId}.`;
}
