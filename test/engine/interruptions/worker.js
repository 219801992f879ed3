// A worker that interrupts itself in one way, once its artifacts have been called a given number of times.
import { setTimeout as sleep } from 'node:timers/promises';
import { createRuntime } from '../../../dist/index.js';
import { artifactsFor } from './artifacts.js';

const { options, table, kind, after } = JSON.parse(process.argv[2]);
let calls = 0;

const interruptions = {
  handover: () => void runtime.close({ grace: '1m' }).then(() => process.exit(0)),
  shutdown: () => void runtime.close({ grace: '0s' }).then(() => process.exit(0)),
  kill: () => process.kill(process.pid, 'SIGKILL'),
  async connection({ db }) {
    // The worker then leaves too, so that the next one can take its turn.
    setTimeout(interruptions.handover, 500);
    await db.query('select pg_terminate_backend(pg_backend_pid())');
  },
};

const artifacts = artifactsFor(table, async (context) => {
  if (kind === undefined) return;
  if (++calls === after) {
    process.stdout.write(kind);
    await interruptions[kind](context);
  }
  // Lets a shutdown find work in the middle of a chunk.
  await sleep(calls < after ? 1 : 10);
});

const runtime = await createRuntime({
  ...options,
  logger: false,
  artifactFactory: (ref, context) => artifacts[ref](context),
});
await runtime.start();
