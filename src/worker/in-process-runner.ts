import { ExecutionScope } from '../engine/execution/execution-scope.js';
import { runPartition } from '../engine/partition/run-partition.js';
import { runJob } from '../engine/run-job.js';
import type { EngineServices } from '../engine/services.js';
import { guarded, unguarded } from '../process/process-guard.js';
import { isOutage, LeaseLostError } from '../model/errors/runtime-errors.js';
import { storeError, toError } from '../model/errors/stored-error.js';
import { withLifecycle } from '../model/log.js';
import { enqueue } from '../queue/queue-message.js';
import type { ExecutionClaim, ExecutionFacts, PartitionClaim } from '../repository/ownership/claims.js';
import type { Ending, ExecutionEnding } from '../repository/executions/execution-ends.js';
import { hasOtherWorker } from '../repository/ownership/workers.js';
import { declaredIsolation } from './declared-isolation.js';
import { type PartitionThreads, ThreadLostError } from './partition-threads.js';
import type { ExecutionHandling, Handling, PartitionHandling, WorkRunner } from './work-runner.js';

const notIsolated =
  'batchwright.isolation and batchwright.memoryLimit have no effect here, since createRuntime was not given jobProcesses.';

/** Runs work in this process: a job process, or one that has none. */
export class InProcessRunner implements WorkRunner {
  constructor(
    private readonly services: EngineServices,
    private readonly threads: PartitionThreads | undefined,
    private readonly isJobProcess = false,
  ) {}

  async start(): Promise<void> {}

  runExecution(claim: ExecutionClaim, handling: ExecutionHandling): Promise<ExecutionEnding | undefined> {
    const { store, workerId } = this.services;
    const { control, runHere } = handling;
    return this.#guard(`execution ${claim.id}`, claim, handling, async (scope) => {
      if (!this.isJobProcess && declaredIsolation(scope)) scope.warnings.add(scope.place, 'NOT_ISOLATED', notIsolated);
      const ending = await runJob(scope, claim, control, {
        hasPeers: (job) => hasOtherWorker(store, workerId, job),
        offer: (id, job) => enqueue(store, { kind: 'partition', id, job }),
        runHere,
      });
      if (ending.batchStatus === 'FAILED' && !control.isCutOff) scope.logFailure(scope.place, ending.error, 'job');
      return ending;
    });
  }

  runPartition(claim: PartitionClaim, handling: PartitionHandling): Promise<void> {
    const { threads } = this;
    const { control, parallel, onNews } = handling;
    return this.#guard(`partition ${claim.id}`, claim, handling, (scope) =>
      parallel && threads
        ? unguarded(() => threads.run(claim, control, onNews))
        : runPartition(scope, claim, control, onNews),
    );
  }

  async close(): Promise<void> {
    await this.threads?.close();
  }

  /** Whatever the work's code leaves uncaught breaks off that work, and no other. */
  #guard<T>(
    name: string,
    facts: ExecutionFacts,
    { control, onBreak }: Handling,
    run: (scope: ExecutionScope) => Promise<T>,
  ): Promise<T | undefined> {
    const scope = new ExecutionScope(this.services, facts);
    const onCrash = (thrown: unknown): undefined => {
      if (thrown instanceof LeaseLostError || control.isCutOff || scope.crash) return;
      scope.crash = toError(thrown);
      const error = storeError(thrown, scope.redactor);
      this.services.log.error(withLifecycle('crashed', { ...scope.place, err: error }), `uncaught error in ${name}`);
      unguarded(() => onBreak({ error, interruption: interruptionBy(thrown) }));
    };
    return guarded(onCrash, () => run(scope)).catch(onCrash);
  }
}

/** Work that broke off through no fault of its own is resumed. */
function interruptionBy(error: unknown): Ending['interruption'] {
  if (error instanceof ThreadLostError) return 'worker-lost';
  return isOutage(error) ? 'database-lost' : null;
}
