import type { Command } from 'commander';
import type { WorkerInfo } from '../../index.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import type { Style } from '../terminal/output.js';
import { type Cell, table } from '../terminal/table.js';
import { relativeTime, roughly } from '../views/formats.js';

export function addWorkers(program: Command, session: Session): void {
  program
    .command('workers')
    .description('list the workers and what they run')
    .addHelpText('after', examples('workers', 'workers --json'))
    .action(async () => {
      const workers = await (await session.connect()).workers();
      session.output.result(workers, (style) =>
        workers.length > 0 ? workersTable(workers, style) : 'No worker is alive. Start one with "batchwright worker".',
      );
    });
}

function workersTable(workers: WorkerInfo[], style: Style): string {
  return table(
    workers,
    [
      { title: 'WORKER', cell: ({ workerId }) => workerId },
      { title: 'HOST', cell: ({ host }) => host, elastic: true },
      { title: 'PID', cell: ({ pid }) => pid, alignRight: true },
      { title: 'STATE', cell: stateOf },
      { title: 'UP', cell: ({ startTime }) => roughly(Date.now() - startTime.getTime()), alignRight: true },
      { title: 'SEEN', cell: ({ lastHeartbeat }) => relativeTime(lastHeartbeat) },
      {
        title: 'RUNNING',
        cell: ({ running }) => running.map(workText).join(', ') || { text: 'nothing', tint: 'dim' },
        elastic: true,
      },
    ],
    style,
  );
}

function stateOf({ alive, draining, kind }: WorkerInfo): Cell {
  if (!alive) return { text: 'lost', tint: 'red' };
  if (draining) return { text: 'draining', tint: 'yellow' };
  return kind === 'foreground' ? { text: 'foreground', tint: 'cyan' } : { text: 'alive', tint: 'green' };
}

function workText({ jobName, executionId, stepName, partition }: WorkerInfo['running'][number]): string {
  return `${jobName}#${executionId}${stepName ? ` ${stepName}` : ''}${partition === null ? '' : `[${partition}]`}`;
}
