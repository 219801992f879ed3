import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { isRunning, type JobOperator, type LogEntry } from '../../index.js';
import { isOutage } from '../../model/errors/runtime-errors.js';
import { parseExecutionId } from '../arguments.js';
import { examples } from '../examples.js';
import { resumptionNote } from '../follow-execution.js';
import { pages } from '../pages.js';
import type { Session } from '../session.js';
import type { Output } from '../terminal/output.js';
import { logLine } from '../views/log-line.js';

const pollInterval = 250;

export function addLogs(program: Command, session: Session): void {
  program
    .command('logs')
    .description("show what an execution's artifacts wrote to context.log")
    .argument('<execution>', 'its id', parseExecutionId)
    .option('-f, --follow', 'go on until the execution ends')
    .addHelpText('after', examples('logs 7', 'logs 7 --follow'))
    .action(async (id: number, { follow }: { follow?: boolean }) => {
      const { operator } = await session.connect();
      const { output } = session;
      const all: LogEntry[] = [];
      for await (const entries of follow ? followLogs(operator, id, output) : logsAfter(operator, id)) {
        all.push(...entries);
        if (!output.json) await output.write(entries.map((entry) => `${lineOf(entry, output)}\n`).join(''));
        if (output.isClosed) return;
      }
      if (output.json) output.document(all.reverse());
      else if (all.length === 0) output.note(`Execution ${id} has logged nothing.`);
    });
}

function logsAfter(operator: JobOperator, id: number, after?: number): AsyncGenerator<LogEntry[]> {
  return pages(
    (page) => operator.getLogs(id, page),
    ({ logId }) => logId,
    after,
  );
}

async function* followLogs(operator: JobOperator, id: number, output: Output): AsyncGenerator<LogEntry[]> {
  for (let after: number | undefined; ; await sleep(pollInterval)) {
    try {
      // The status is read first, so that no line can come between the last read and the end.
      const execution = await operator.getJobExecution(id);
      for await (const entries of logsAfter(operator, id, after)) {
        after = entries.at(-1)?.logId;
        yield entries;
      }
      if (isRunning(execution.batchStatus)) continue;
      if (execution.resumedBy === null) return output.note(`Execution ${id} is ${execution.batchStatus}.`);
      output.note(resumptionNote(execution));
      id = execution.resumedBy;
      after = undefined;
    } catch (error) {
      if (!isOutage(error)) throw error;
    }
  }
}

function lineOf(entry: LogEntry, output: Output): string {
  return logLine({ ...entry, place: [entry.stepName], withDate: true }, output.style.colors);
}
