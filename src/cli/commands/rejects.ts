import type { Command } from 'commander';
import { formatCsvRow, type JobOperator, type RejectedRecord } from '../../index.js';
import { rejectColumns, rejectRow } from '../../model/executions/reject-rows.js';
import { parseExecutionId, usageError } from '../arguments.js';
import { examples } from '../examples.js';
import { pages } from '../pages.js';
import type { Session } from '../session.js';
import type { Output, Style } from '../terminal/output.js';
import { printable, printableJson, printableLines } from '../terminal/printable.js';
import { originText } from '../views/formats.js';

export function addRejects(program: Command, session: Session): void {
  program
    .command('rejects')
    .description('list the records that an execution rejected or skipped')
    .argument('<execution>', 'its id', parseExecutionId)
    .option('--csv', 'export them as CSV')
    .addHelpText('after', examples('rejects 7', 'rejects 7 --csv > rejects.csv'))
    .action(async (id: number, { csv }: { csv?: boolean }) => {
      const { output } = session;
      if (csv && output.json) throw usageError('Give --csv or --json, not both.');
      const { operator } = await session.connect();
      for (const other of await otherRunsWithRejects(operator, id)) {
        output.note(`The job was restarted, and execution ${other} has set records aside too: see "rejects ${other}".`);
      }
      const records = pages(
        (page) => operator.getRejects(id, page),
        ({ rejectId }) => rejectId,
      );
      if (csv) return exportCsv(records, output);
      const all: RejectedRecord[] = [];
      let isEmpty = true;
      for await (const page of records) {
        isEmpty = false;
        if (output.json) all.push(...page);
        else await output.write(page.map((record) => recordView(record, output.style)).join(''));
        if (output.isClosed) return;
      }
      output.result(all.reverse(), () => (isEmpty ? `Execution ${id} set no record aside.` : ''));
    });
}

/** Each run of the execution's instance has rejects of its own. A run is named by its last execution. */
async function otherRunsWithRejects(operator: JobOperator, id: number): Promise<number[]> {
  const executions = await operator.getJobExecutions((await operator.getJobExecution(id)).instanceId);
  const ends = executions.filter(({ resumedBy }) => resumedBy === null).map(({ executionId }) => executionId);
  const ownEnd = Math.min(...ends.filter((end) => end >= id));
  const others: number[] = [];
  for (const end of ends) {
    if (end !== ownEnd && (await operator.getRejects(end, { limit: 1 })).length > 0) others.push(end);
  }
  return others;
}

async function exportCsv(records: AsyncIterable<RejectedRecord[]>, output: Output): Promise<void> {
  const write = (rows: unknown[][]): Promise<unknown> => {
    const text = rows.map((row) => `${formatCsvRow(row)}\n`).join('');
    return output.write(process.stdout.isTTY ? printableLines(text) : text);
  };
  // The header waits for the first read, which fails if there is no such execution.
  let header = [rejectColumns];
  for await (const page of records) {
    await write([...header, ...page.map((record) => rejectRow(record, printableJson))]);
    header = [];
    if (output.isClosed) return;
  }
  await write(header);
}

function itemText(item: unknown): string {
  return typeof item === 'string' ? item : item === null ? '' : printableJson(item);
}

/** Two lines, since a table would have to cut the error or the item short. */
function recordView(record: RejectedRecord, { colors }: Style): string {
  const { stepName, partition, kind, phase, error, item } = record;
  const step = partition === null ? stepName : `${stepName}[${partition}]`;
  const place = [originText(record), `${kind} at ${phase} in ${step}`].filter(Boolean).join(', ');
  const text = printable(itemText(item));
  return `${colors.yellow(`${printable(place)}:`)} ${printable(error.message)}\n${text && `  ${colors.dim(text)}\n`}`;
}
