import { Command } from 'commander';
import { logLevels } from '../model/log.js';
import { oneOf } from './arguments.js';
import { addAlerts } from './commands/alerts.js';
import { addCheck } from './commands/check.js';
import { addDb } from './commands/db.js';
import { addExecutions } from './commands/executions.js';
import { addInit } from './commands/init.js';
import { addJobs } from './commands/jobs.js';
import { addLogs } from './commands/logs.js';
import { addMark } from './commands/mark.js';
import { addPreview } from './commands/preview.js';
import { addPurge } from './commands/purge.js';
import { addRejects } from './commands/rejects.js';
import { addSecrets } from './commands/secrets.js';
import { addServe } from './commands/serve.js';
import { addRestart, addStart } from './commands/start.js';
import { addStatus } from './commands/status.js';
import { addAbandon, addStop } from './commands/stop.js';
import { addTimer } from './commands/timer.js';
import { addExport, addImport } from './commands/transfer.js';
import { addValidate } from './commands/validate.js';
import { addWorker } from './commands/worker.js';
import { addWorkers } from './commands/workers.js';
import { examples } from './examples.js';
import { ownPackage } from './own-package.js';
import type { GlobalFlags, Session } from './session.js';

const groups = {
  'Project:': [addInit, addJobs, addValidate, addPreview],
  'Files and tables:': [addImport, addExport],
  'Executions:': [addStart, addRestart, addStop, addAbandon, addStatus, addExecutions, addLogs, addRejects, addMark],
  'Timers:': [addTimer],
  'Operations:': [addWorker, addServe, addWorkers, addCheck, addAlerts, addPurge, addSecrets, addDb],
};

const exitCodeHelp = `
Exit codes:
  0 COMPLETED, or the command succeeded    1 FAILED    2 refused    3 STOPPED`;

/** Every command. The global flags work before or after any of them. */
export function createProgram(session: Session): Command {
  const program = new Command('batchwright')
    .description('Runs batch jobs (JSR-352) and timers on Postgres.')
    .option('--database <url>', 'Postgres URL (default: BATCHWRIGHT_DATABASE_URL, DATABASE_URL, or embedded)')
    .option('--schema <name>', "schema of batchwright's tables (default: batchwright)")
    .option('--jobs-dir <folder>', 'folder of jobs and artifacts (default: ./jobs)')
    .option('--lease <duration>', 'time after which a silent worker counts as lost (default: 30s)')
    .option('--json', 'print one JSON document')
    .option('--log-level <level>', `${logLevels.join(', ')} or silent`, oneOf([...logLevels, 'silent']))
    .option('-q, --quiet', 'print only results, warnings and errors')
    .version(ownPackage().version, '-V, --version', 'print the version')
    .helpOption('-h, --help', 'show this help')
    .configureHelp({ showGlobalOptions: true, subcommandTerm: (command) => command.name() })
    .configureOutput({
      outputError: (text) => session.output.error(text.replace(/^error: /, '').trim()),
    })
    .showHelpAfterError('Add --help to see the usage and examples.')
    .exitOverride()
    .hook('preAction', (root) => session.begin(root.opts<GlobalFlags>()))
    .addHelpText('after', examples('init', 'start nightly-orders day=2027-01-04', 'status', 'timer add --help'))
    .addHelpText('after', exitCodeHelp);
  for (const [heading, commands] of Object.entries(groups)) {
    program.commandsGroup(heading);
    for (const add of commands) add(program, session);
  }
  return program.helpCommand('help [command]', 'show the help of a command');
}
