import type { Command } from 'commander';
import type { Mark } from '../../index.js';
import { parseExactJson } from '../../model/values/exact-json.js';
import { usageError } from '../arguments.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import type { Style } from '../terminal/output.js';
import { printable, printableJson } from '../terminal/printable.js';
import { type Cell, table } from '../terminal/table.js';
import { localTime, statusCell } from '../views/formats.js';

const nameOption = ['--name <mark>', "which mark, if the job has several or none yet: by default a step's id"] as const;

export function addMark(program: Command, session: Session): void {
  const { output } = session;
  const mark = program
    .command('mark')
    .description('show, set or reset how far incremental jobs have read')
    .addHelpText('after', examples('mark show', 'mark set sync-orders 41200', 'mark reset sync-orders'));
  mark
    .command('show')
    .alias('list')
    .description('list the marks of a job, or of all')
    .argument('[job]', 'its name')
    .addHelpText('after', examples('mark show', 'mark show sync-orders'))
    .action(async (job: string | undefined) => {
      const marks = await (await session.connect()).marks.list(job);
      output.result(marks, (style) => (marks.length > 0 ? marksTable(marks, style) : 'No marks.'));
    });
  mark
    .command('set')
    .description('have the next run read what comes after a value')
    .argument('<job>', 'its name')
    .argument('<value>', 'the last value that counts as read')
    .option(...nameOption)
    .option('--parse', 'read the value as JSON, for a reader of your own whose mark is not text')
    .addHelpText('after', examples('mark set sync-orders 41200', 'mark set sync-orders 2027-01-04T00:00Z --name copy'))
    .action(async (job: string, text: string, { name, parse }: { name?: string; parse?: boolean }) => {
      const value = parse ? parsed(text) : text;
      const set = await (await session.connect()).marks.set(job, value, { name, by: session.by });
      output.result(set, () => printable(`The mark "${set.name}" of ${set.job} is now ${valueText(set.value)}.`));
    });
  mark
    .command('reset')
    .description('have the next run read everything')
    .argument('<job>', 'its name')
    .option(...nameOption)
    .addHelpText('after', examples('mark reset sync-orders', 'mark reset sync-orders --name north'))
    .action(async (job: string, { name }: { name?: string }) => {
      const was = await (await session.connect()).marks.reset(job, { name, by: session.by });
      const from = was.value === null ? '' : `, which was ${valueText(was.value)}`;
      output.result(was, () =>
        printable(`Removed the mark "${was.name}" of ${was.job}${from}. The next run reads everything.`),
      );
    });
}

function parsed(text: string): unknown {
  try {
    return parseExactJson(text);
  } catch {
    throw usageError(`With --parse the value must be JSON, and ${text} is not.`);
  }
}

function marksTable(marks: Mark[], style: Style): string {
  return table(
    marks,
    [
      { title: 'JOB', cell: ({ job }) => job },
      { title: 'MARK', cell: ({ name }) => name },
      { title: 'VALUE', cell: ({ value }) => valueText(value) },
      { title: 'SET', cell: ({ updateTime }) => localTime(updateTime) },
      { title: 'BY', cell: ({ executionId, setBy }) => (executionId ? `execution ${executionId}` : (setBy ?? '')) },
      { title: 'HELD BY', cell: holderCell, elastic: true },
    ],
    style,
  );
}

function holderCell({ holder }: Mark): Cell {
  if (!holder) return '';
  const upTo = holder.next === null ? '' : `, up to ${valueText(holder.next)}`;
  return statusCell(holder.batchStatus, `execution ${holder.executionId}, ${holder.batchStatus}${upTo}`);
}

function valueText(value: unknown): string {
  return typeof value === 'string' ? value : value === null ? '' : printableJson(value);
}
