import type { JobCatalog } from '../catalog/job-catalog.js';
import { BatchRuntimeError, InvalidInputError } from '../model/errors/errors.js';
import { isTransferJob } from '../model/jobs/transfer-jobs.js';
import { type Keyring, SecretKeyError } from '../model/secrets/keyring.js';
import { JobStartError } from '../model/errors/operator-errors.js';
import { storeError } from '../model/errors/stored-error.js';
import type { Launcher } from '../operator/launcher.js';
import { claimExecution, type ExecutionClaim, type StoredClaim } from '../repository/ownership/claims.js';
import { executionState } from '../repository/executions/execution-ends.js';
import { redefineExecution } from '../repository/executions/new-executions.js';
import type { Store } from '../repository/store.js';
import type { Refusable } from './decrypt-claims.js';

type QueuedClaim = Refusable<StoredClaim<ExecutionClaim>>;

/** Keeps a run to one version of its job. Its classes are always this worker's, so its file must be too. */
export class JobVersions {
  constructor(
    private readonly store: Store,
    private readonly workerId: string,
    private readonly catalog: JobCatalog,
    private readonly launcher: Launcher,
    private readonly keyring: Keyring,
  ) {}

  /** The job's file here. For one that is broken, a text that no run has. An import or export has none to differ from. */
  async xmlOf(job: string): Promise<string | undefined> {
    if (isTransferJob(job)) return undefined;
    await this.catalog.refresh(job);
    try {
      return this.catalog.load(job).xml;
    } catch (error) {
      if (error instanceof BatchRuntimeError) return '';
      throw error;
    }
  }

  /** Claims a queued execution. One that has not begun, and was queued with another file, is first given this one. */
  async claim(id: number, job: string): Promise<QueuedClaim | 'waiting' | undefined> {
    const { store, workerId, launcher, keyring } = this;
    const claim = await claimExecution(store, id, workerId, await this.xmlOf(job));
    if (claim !== 'outdated') return claim;
    const state = await executionState(store, id);
    if (!state) return undefined;
    try {
      const parameters = keyring.decrypt(state.parameters, `execution ${id}`);
      const prepared = await launcher.prepare(job, parameters, { secrets: state.secretNames });
      await redefineExecution(store, id, launcher.toStore(prepared, state.secretNames));
      const renewed = await claimExecution(store, id, workerId, prepared.xml);
      return renewed === 'outdated' ? 'waiting' : renewed;
    } catch (error) {
      const isRefused = error instanceof JobStartError || error instanceof InvalidInputError;
      if (!(isRefused || error instanceof SecretKeyError)) throw error;
      const stored = await claimExecution(store, id, workerId);
      if (typeof stored !== 'object') return undefined;
      if (error instanceof SecretKeyError) return { ...stored, refusal: storeError(error) };
      // A restart may lack parameters that only its completed steps need, which a start may not.
      if (stored.isRestart && (await this.xmlOf(job)) !== '') return stored;
      const message = `The job has changed since this run was queued, and cannot start as it is now: ${error.message}`;
      const redactor = keyring.redactorFor(state.parameters, state.secretNames);
      return { ...stored, refusal: storeError(new BatchRuntimeError('JOB_CHANGED', message), redactor) };
    }
  }
}
