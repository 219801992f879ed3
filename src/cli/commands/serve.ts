import type { Command } from 'commander';
import { repeated, wholeNumber } from '../arguments.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import { runWorker, withWorkerFlags, type WorkerFlags } from '../daemon/run-worker.js';

interface ServeFlags extends WorkerFlags {
  port?: number;
  host?: string;
  pathPrefix?: string;
  trustProxy?: string[];
}

export function addServe(program: Command, session: Session): void {
  const command = program
    .command('serve')
    .description('run a worker, the HTTP API and the web console')
    .option('--port <port>', '0 takes any that is free (default: 7352)', wholeNumber(0, 65_535))
    .option('--host <address>', 'any but loopback needs credentials (default: 127.0.0.1)')
    .option('--path-prefix <path>', 'the path under which a proxy offers it, such as /batch')
    .option('--trust-proxy <address>', 'a proxy or a range whose X-Forwarded headers count', repeated);
  withWorkerFlags(command)
    .addHelpText('after', examples('serve', 'serve --port 8080 --concurrency 4'))
    .action(async ({ concurrency, grace, ...options }: ServeFlags) => {
      const { checkServeOptions, serve } = await import('../../server/serve.js');
      session.loadEnvironment();
      checkServeOptions(options);
      await runWorker(session, { concurrency, grace }, { listen: (runtime) => serve(runtime, options) });
    });
}
