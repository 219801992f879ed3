import { emptyMetrics } from '../../model/executions/metrics.js';
import { deserialize } from '../../model/values/serialization.js';
import type { Checkpoint } from '../../repository/executions/step-executions.js';
import type { StepRun } from '../step/step-run.js';
import { type CountsAhead, subtractCounts } from './chunk-items.js';
import { remember } from './remember.js';
import { rememberUserData } from './shared-values.js';

/** A chunk step's state as of its last commit, to which a rollback takes the context back. */
export class CommittedState {
  checkpoint: Checkpoint;
  #recallUserData: () => unknown;
  #recallJobState: () => unknown;
  readonly #initial: { checkpoint: Checkpoint; recallUserData: () => unknown; recallJobState: () => unknown };

  constructor(private readonly run: StepRun) {
    const { readerCheckpoint, writerCheckpoint } = run.state;
    this.checkpoint = {
      readerCheckpoint,
      writerCheckpoint,
      userData: run.serializeUserData(),
      jobState: run.job.shared.changes(),
      metrics: emptyMetrics(),
    };
    this.#recallUserData = rememberUserData(run, run.context.persistentUserData);
    this.#recallJobState = remember(run.job.state);
    this.#initial = {
      checkpoint: this.checkpoint,
      recallUserData: this.#recallUserData,
      recallJobState: this.#recallJobState,
    };
  }

  /** Commits the open transaction with these checkpoints. A chunk counts as a commit; opening and closing do not. */
  async commit(
    streams: Pick<Checkpoint, 'readerCheckpoint' | 'writerCheckpoint'>,
    commits: 0 | 1,
    ahead?: CountsAhead,
  ): Promise<void> {
    const { context, database, setAside, meter, control, job, values } = this.run;
    setAside.checkLimit();
    const userData = values.take('step.persistentUserData');
    const jobState = values.take('job.state');
    const metrics = { ...context.metrics, commitCount: context.metrics.commitCount + commits };
    if (ahead) subtractCounts(metrics, ahead);
    const checkpoint = {
      readerCheckpoint: streams.readerCheckpoint,
      writerCheckpoint: streams.writerCheckpoint,
      userData: userData.stored,
      jobState: jobState.stored,
      metrics,
    };
    const status = await database.commitChunk({
      checkpoint,
      previous: this.checkpoint,
      progress: meter.read(),
      rejects: setAside.pending,
    });
    this.checkpoint = checkpoint;
    this.#recallUserData = userData.recall;
    this.#recallJobState = jobState.recall;
    job.shared.saved = checkpoint.jobState;
    context.metrics.commitCount += commits;
    setAside.committed();
    if (status === 'STOPPING') control.send({ kind: 'stop', reason: 'user' });
  }

  /** Rolls the open transaction back, and the context with it. Only the count of rollbacks remembers it. */
  async rollback(rollbacks: 0 | 1): Promise<void> {
    await this.run.database.rollback(true);
    this.run.context.metrics.rollbackCount += rollbacks;
    this.#restore();
  }

  /** Takes back the open chunk's changes to `job.state`, as a failed commit has those to the database. */
  takeBackJobState(): void {
    this.#recallJobState();
  }

  /** Learns from the database what was committed, after a connection broke. */
  async reload(): Promise<void> {
    this.run.inDoubt = true;
    const stored = await this.run.database.reload();
    const { readerCheckpoint, writerCheckpoint, userData, metrics, jobState = null } = stored;
    this.run.job.shared.saved = jobState;
    if ('commitCount' in metrics) {
      if (userData !== this.checkpoint.userData)
        this.#recallUserData = rememberUserData(this.run, deserialize(userData));
      this.checkpoint = { readerCheckpoint, writerCheckpoint, userData, metrics, jobState };
      this.#recallJobState();
      this.run.job.shared.goBack();
      this.#recallJobState = remember(this.run.job.state);
    } else {
      // Before the first commit, the row lacks what the step's listeners have set.
      this.checkpoint = this.#initial.checkpoint;
      this.#recallUserData = this.#initial.recallUserData;
      this.#recallJobState = this.#initial.recallJobState;
    }
    this.run.inDoubt = false;
    this.#restore();
  }

  #restore(): void {
    const { context, setAside } = this.run;
    Object.assign(context.metrics, this.checkpoint.metrics, { rollbackCount: context.metrics.rollbackCount });
    this.#recallUserData();
    this.#recallJobState();
    setAside.pending.length = 0;
  }
}
