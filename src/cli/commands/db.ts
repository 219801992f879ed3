import type { Command } from 'commander';
import type { ProjectView } from '../../index.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import { counted } from '../views/formats.js';

export function addDb(program: Command, session: Session): void {
  const { output } = session;
  const db = program
    .command('db')
    .description('control the embedded database, or set up the schema')
    .addHelpText('after', examples('db start', 'db url', 'db migrate --database postgres://localhost/shop'));

  db.command('start')
    .description('start the embedded database, and keep it up until "db stop"')
    .addHelpText('after', examples('db start'))
    .action(async () => {
      const url = await embeddedOf(await session.project()).start();
      output.result({ running: true, url }, () => 'The embedded database is running, until "batchwright db stop".');
    });

  db.command('stop')
    .description('stop the embedded database, as soon as no command uses it')
    .option('--force', 'stop it now, even under a running worker')
    .addHelpText('after', examples('db stop'))
    .action(async ({ force }: { force?: boolean }) => {
      const result = await embeddedOf(await session.project()).stop({ force });
      output.result(result, () => {
        if (result.stopped) return 'The embedded database is stopped.';
        if (result.users === 0) return 'The embedded database was not running.';
        return `The embedded database is in use by ${counted(result.users, 'command')}, and stops when the last one ends.`;
      });
    });

  db.command('url')
    .description('print a URL that psql accepts; it starts the embedded database if need be')
    .addHelpText('after', `${examples('db url')}\n  psql "$(batchwright db url)"`)
    .action(async () => {
      const project = await session.project();
      const url = project.databaseUrl ?? (await runningUrl(project, session));
      output.result({ url }, () => url);
    });

  db.command('migrate')
    .description('bring the schema up to date, as every other command also does')
    .addHelpText('after', examples('db migrate', 'db migrate --database postgres://owner@localhost/shop'))
    .action(async () => {
      const { migration } = await session.connect();
      const applied = migration.applied.map((name) => `Applied ${name}.\n`).join('');
      output.result(migration, () => `${applied}The schema is up to date, at version ${migration.version}.`);
    });
}

/** A URL is of no use while its server is down. */
async function runningUrl(project: ProjectView, { output }: Session): Promise<string> {
  const embedded = embeddedOf(project);
  const { running, url } = await embedded.status();
  if (running) return url;
  const started = await embedded.start();
  output.note('Started the embedded database. It runs until "batchwright db stop".');
  return started;
}

function embeddedOf({ embedded }: ProjectView): NonNullable<ProjectView['embedded']> {
  if (embedded) return embedded;
  throw new BatchRuntimeError(
    'NOT_EMBEDDED',
    'This project has a database of its own, set by --database, the environment or the configuration file. This command is for the embedded one.',
  );
}
