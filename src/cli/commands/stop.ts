import type { Command } from 'commander';
import { isRunning } from '../../index.js';
import { parseExecutionId } from '../arguments.js';
import { examples } from '../examples.js';
import { exitCodes } from '../exit-codes.js';
import { followExecution, printOutcome } from '../follow-execution.js';
import type { Session } from '../session.js';

export function addStop(program: Command, session: Session): void {
  program
    .command('stop')
    .description('ask an execution to stop, wherever it runs')
    .argument('<execution>', 'its id', parseExecutionId)
    .option('-w, --wait', 'wait until it has ended; exit 0, or 1 if it FAILED instead')
    .addHelpText('after', examples('stop 7', 'stop 7 --wait'))
    .action(async (id: number, { wait }: { wait?: boolean }) => {
      const runtime = await session.connect();
      await runtime.operator.stop(id, { by: session.by });
      if (wait) {
        const ended = await followExecution(runtime, id, session.output);
        if (ended.batchStatus === 'FAILED') session.exitCode = exitCodes.failed;
        return printOutcome(ended, session.output);
      }
      const execution = await runtime.operator.getJobExecution(id);
      const hint = isRunning(execution.batchStatus) ? ` To wait for it: batchwright status ${id} --wait` : '';
      session.output.result(execution, () => `Execution ${id} is ${execution.batchStatus}.${hint}`);
    });
}

export function addAbandon(program: Command, session: Session): void {
  program
    .command('abandon')
    .description('mark an execution that has ended as never to be restarted')
    .argument('<execution>', 'its id', parseExecutionId)
    .addHelpText('after', examples('abandon 7'))
    .action(async (id: number) => {
      const { operator } = await session.connect();
      await operator.abandon(id, { by: session.by });
      session.output.result(await operator.getJobExecution(id), () => `Execution ${id} is ABANDONED.`);
    });
}
