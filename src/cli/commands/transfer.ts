import type { Command } from 'commander';
import { fileFormats } from '../../model/jobs/transfers.js';
import { oneOf, repeated, wholeNumber } from '../arguments.js';
import { examples } from '../examples.js';
import type { ExportFlags, ImportFlags } from '../run-transfer.js';
import type { Session } from '../session.js';

export function addImport(program: Command, session: Session): void {
  const command = program
    .command('import')
    .description('load a file into a table, with no job file')
    .argument('<file>', 'a path, a glob in quotes, or an s3:// or sftp:// address')
    .requiredOption('--table <name>', 'the table to load')
    .option('--create', 'make the table if there is none, with types that change no value')
    .option('--mode <mode>', 'append (default), replace or update', oneOf(['append', 'replace', 'update']))
    .option('--key <columns>', "a new table's primary key; in an existing one, a row with the same key is updated")
    .option('--date-format <pattern>', 'the order of day and month, such as dd/MM/yyyy')
    .option('--decimal-separator <mark>', '"." or ","')
    .option(
      '--max-rejects <n>',
      'bad records to set aside before failing (default: 1000, or half of the file)',
      wholeNumber(0, 2 ** 31 - 1),
    );
  withCommonOptions(command)
    .addHelpText(
      'after',
      examples(
        'import orders.xlsx --table orders --create',
        "import 'in/*.csv.gz' --table orders --mode replace --reader delimiter=';'",
        'import s3://shop/prices.csv --table prices --key sku --save prices',
      ),
    )
    .action(async (file: string, flags: ImportFlags) =>
      (await import('../run-transfer.js')).runImport(session, file, flags),
    );
}

export function addExport(program: Command, session: Session): void {
  const command = program
    .command('export')
    .description('write a table or a query to a file, with no job file')
    .argument('<file>', 'a path, or an s3:// or sftp:// address')
    .option('--table <name>', 'the table or view to write')
    .option('--query <sql>', 'a SELECT to write instead')
    .option('--key <columns>', "columns that are unique and never null (default: the table's primary key)");
  withCommonOptions(command)
    .addHelpText(
      'after',
      examples(
        'export orders.csv.gz --table orders',
        'export big.xlsx --query "select * from orders where amount > 1000" --key id',
      ),
    )
    .action(async (file: string, flags: ExportFlags) =>
      (await import('../run-transfer.js')).runExport(session, file, flags),
    );
}

function withCommonOptions(command: Command): Command {
  return command
    .option('--format <format>', `${fileFormats.join(', ')} (default: by the extension)`, oneOf(fileFormats))
    .option('--datasource <name>', 'the further database that has the table')
    .option('--reader <name=value>', 'a property of the reader; may be repeated', repeated)
    .option('--writer <name=value>', 'a property of the writer; may be repeated', repeated)
    .option('--chunk-size <n>', 'records between two checkpoints (default: 2000)', wholeNumber(1, 1_000_000))
    .option('--save <job>', 'also write the job into the jobs folder, to edit and schedule')
    .option('-d, --detach', 'queue it for a worker, which resumes it if it is interrupted');
}
