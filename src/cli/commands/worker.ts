import type { Command } from 'commander';
import { wholeNumber } from '../arguments.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import { runWorker, withWorkerFlags, type WorkerFlags } from '../daemon/run-worker.js';
import { supervisorLink } from '../daemon/supervisor-link.js';

export function addWorker(program: Command, session: Session): void {
  withWorkerFlags(program.command('worker'))
    .description('run queued jobs and fire timers, until Ctrl-C or SIGTERM')
    .option('--processes <n>', 'run this many workers, and replace any that dies', wholeNumber(1, 256))
    .addHelpText('after', examples('worker', 'worker --processes 4 --concurrency 2 --grace 1m'))
    .action(async (flags: WorkerFlags & { processes?: number }) => {
      const link = supervisorLink();
      if (link || flags.processes === undefined) return runWorker(session, flags, { link });
      const { Supervisor } = await import('../daemon/supervisor.js');
      session.exitCode = await new Supervisor(session, flags.processes).run();
    });
}
