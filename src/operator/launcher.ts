import { codeProperty } from '../artifacts/interfaces/job-code.js';
import type { ArtifactLoader } from '../artifacts/loading/artifact-loader.js';
import { isWrittenIn } from '../artifacts/loading/ref-forms.js';
import { checkArtifacts } from '../catalog/check-artifacts.js';
import type { JobCatalog } from '../catalog/job-catalog.js';
import { draftOf, type JobDocument, parseJob } from '../jsl/job-document.js';
import { artifactRefsOf, unavoidableRefsOf } from '../jsl/inspection/job-elements.js';
import type { ArtifactRef, Job } from '../jsl/job.js';
import { acceptParameters, type Exemptions } from '../jsl/parameters/accept-parameters.js';
import { draftWith, resolveJob } from '../jsl/resolve-job.js';
import { systemPropertyLookup } from '../jsl/substitution/system-properties.js';
import { DefinitionError, messageOf, type Problem } from '../model/errors/errors.js';
import type { JobParameters } from '../model/executions/execution.js';
import { normalJobName } from '../model/jobs/job-name.js';
import type { Keyring } from '../model/secrets/keyring.js';
import { JobRestartError, JobStartError, NoSuchJobError } from '../model/errors/operator-errors.js';
import { Redactor } from '../model/secrets/redactor.js';
import { refuseMasks, unmaskParameters } from '../model/secrets/stored-parameters.js';
import { enqueueExpression } from '../queue/queue-message.js';
import { discardMessages } from '../repository/executions/analyzer-messages.js';
import { executionState, lockExecution } from '../repository/executions/execution-ends.js';
import { jobXmlOf } from '../repository/executions/execution-views.js';
import {
  type EnqueueExpression,
  executionWithKey,
  insertFirstExecution,
  insertRestart,
  type NewExecution,
  withdrawSuccessor,
} from '../repository/executions/new-executions.js';
import { decideCommits } from '../repository/transactions/pending-commits.js';
import { discardReceipts } from '../repository/transactions/receipts.js';
import type { Store } from '../repository/store.js';
import { checkRestartable } from './check-restartable.js';
import { checkMarksHeld } from './job-marks.js';
import type { RestartOptions } from './job-operator.js';
import { checkParameters, noSuchExecution } from './operator-arguments.js';

/** A job that has been checked with its parameters, and can be launched. */
export type PreparedLaunch = Omit<NewExecution, 'owner' | 'startedBy' | 'timerId' | 'parameters'> & {
  parameters: JobParameters;
};

export interface LaunchOptions extends Pick<NewExecution, 'owner' | 'startedBy' | 'timerId'> {
  idempotencyKey?: string;
}

interface SystemPropertySources {
  readonly systemProperties: Readonly<Record<string, string>> | undefined;
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** Creates executions. Checking a job may load user code, so it is apart from the write and holds no transaction open. */
export class Launcher {
  constructor(
    private readonly catalog: JobCatalog,
    private readonly artifacts: ArtifactLoader,
    private readonly sources: SystemPropertySources,
    private readonly keyring: Keyring,
  ) {}

  /** Throws a JobStartError whose cause is a NoSuchJobError or a DefinitionError, or an InvalidInputError. */
  async prepare(jobXmlName: string, parameters: unknown, exemptions?: Exemptions): Promise<PreparedLaunch> {
    const checked = checkParameters(parameters);
    const name = normalJobName(jobXmlName);
    try {
      return await this.#check(name, await this.#load(name), checked, unavoidableRefsOf, exemptions);
    } catch (cause) {
      if (!(cause instanceof DefinitionError || cause instanceof NoSuchJobError)) throw cause;
      throw new JobStartError(messageOf(cause), { cause });
    }
  }

  /** The same for a job that has no file. */
  prepareDocument(jobXmlName: string, document: JobDocument, parameters: JobParameters): Promise<PreparedLaunch> {
    return this.#check(jobXmlName, document, checkParameters(parameters), unavoidableRefsOf);
  }

  /** The execution as it is stored. `inherited` names what was secret where its parameters come from, and stays so. */
  toStore(prepared: PreparedLaunch, inherited: readonly string[] = []): NewExecution {
    const secretNames = [...new Set([...prepared.secretNames, ...inherited])];
    return { ...prepared, secretNames, parameters: this.keyring.encrypt(prepared.parameters, secretNames) };
  }

  /** Writes the instance, the execution and its queue message, in one statement. */
  async launch(store: Store, prepared: PreparedLaunch, options: LaunchOptions = {}): Promise<number> {
    const { idempotencyKey, ...origin } = options;
    refuseMasks(prepared.parameters, prepared.secretNames);
    const execution = { ...this.toStore(prepared), ...origin, recoverable: prepared.recoverable && !origin.owner };
    for (;;) {
      const id =
        (await insertFirstExecution(store, execution, idempotencyKey, queueing(store))) ??
        (await executionWithKey(store, prepared.jobXmlName, idempotencyKey ?? ''));
      // There is none only if the key's execution was purged between the two statements.
      if (id !== undefined) return id;
    }
  }

  /** Of several restarts at once, one wins the lock, and the others find that the execution is no longer the latest. */
  async restart(
    store: Store,
    executionId: number,
    parameters: unknown,
    options: Pick<LaunchOptions, 'owner' | 'startedBy'> & RestartOptions,
  ): Promise<number> {
    const last = await executionState(store, executionId);
    if (!last) throw noSuchExecution(executionId);
    if (last.resumedBy === null) checkRestartable(executionId, last);
    const given = unmaskParameters(checkParameters(parameters), last.parameters);
    // Only what is kept is decrypted, so one who has lost the key can restart by giving the secrets again.
    const kept = options.reuseParameters ? { ...last.parameters, ...given } : given;
    const merged = this.keyring.decrypt(kept, `execution ${executionId}`);
    const prepared = await this.#prepareRestart(store, executionId, last.jobXmlName, merged, {
      // The file may have begun to declare its parameters since.
      tolerated: Object.keys(last.parameters),
      secrets: last.secretNames,
    });
    refuseMasks(merged, [...prepared.secretNames, ...last.secretNames]);
    const execution = {
      ...this.toStore(prepared, last.secretNames),
      recoverable: prepared.recoverable && !options.owner,
      owner: options.owner,
      startedBy: options.startedBy,
      timerId: last.timerId ?? undefined,
    };
    return store.transaction(async (transaction) => {
      await lockExecution(transaction, executionId);
      await withdrawSuccessor(transaction, executionId);
      checkRestartable(executionId, await executionState(transaction, executionId));
      await checkMarksHeld(transaction, last.instanceId, executionId);
      await decideCommits(transaction, last.instanceId, options);
      if (options.acceptLoss) {
        await discardReceipts(transaction, last.instanceId);
        await discardMessages(transaction, last.instanceId);
      }
      return insertRestart(transaction, executionId, execution, queueing(store));
    });
  }

  /** A restart runs the file as it is now, so that a correction counts. If the file is gone, it runs the stored XML. */
  async #prepareRestart(
    store: Store,
    id: number,
    name: string,
    parameters: JobParameters,
    exemptions: Exemptions,
  ): Promise<PreparedLaunch> {
    const stored = this.catalog.has(name) ? undefined : await jobXmlOf(store, id);
    let prepared: PreparedLaunch;
    try {
      prepared = await this.#check(
        name,
        stored ? parseJob(stored.xml, stored.file) : await this.#load(name),
        parameters,
        () => [],
        exemptions,
      );
    } catch (cause) {
      throw cause instanceof DefinitionError ? new JobRestartError(cause.message, { cause }) : cause;
    }
    if (prepared.restartable) return prepared;
    throw new JobRestartError(
      `Execution ${id} cannot be restarted: ${prepared.file} says restartable="false". Start the job anew.`,
    );
  }

  /** A faulty file's unresolved refs are reported together with its other faults. */
  async #load(name: string): Promise<JobDocument> {
    await this.catalog.refresh(name);
    try {
      return this.catalog.load(name);
    } catch (error) {
      const [result] = error instanceof DefinitionError ? await this.catalog.validate([name]) : [];
      throw result && !result.valid ? new DefinitionError(result.problems) : error;
    }
  }

  /**
   * What the file alone gets wrong is refused anywhere. A parameter is judged only for the artifacts that
   * `sureToRun` gives, since a step that is passed by needs no parameters. The others are judged as they are reached.
   */
  async #check(
    jobXmlName: string,
    document: JobDocument,
    given: JobParameters,
    sureToRun: (job: Job) => ArtifactRef[],
    exemptions?: Exemptions,
  ): Promise<PreparedLaunch> {
    const parameters = acceptParameters(jobXmlName, draftOf(document), given, exemptions);
    const fromEnvironment = new Map<string, string>();
    const systemProperty = systemPropertyLookup(this.sources.systemProperties, this.sources.env, (name, value) =>
      fromEnvironment.set(name, value),
    );
    const job = resolveJob(document, { parameters, systemProperty });
    const { timeout, timeoutGrace, recovery, concurrency, expectedDuration, secrets } = job.settings;
    const problems = Object.hasOwn(job.properties, codeProperty)
      ? await this.catalog.problemsInCode(jobXmlName)
      : await this.#problemsInRefs(document, job, parameters, sureToRun);
    if (problems.length > 0) {
      const redactor = new Redactor(parameters, secrets);
      for (const [name, value] of fromEnvironment) redactor.addEnvironmentValue(name, value);
      throw new DefinitionError(redactor.redactProblems(problems));
    }
    return {
      jobName: job.id,
      jobXmlName,
      file: document.file,
      xml: document.xml,
      parameters,
      secretNames: secrets,
      restartable: job.restartable,
      recoverable: job.restartable && recovery === 'auto',
      concurrencyLimit: concurrency,
      expectedDuration,
      timeAllowed: timeout && timeout + timeoutGrace,
    };
  }

  async #problemsInRefs(
    document: JobDocument,
    job: Job,
    parameters: JobParameters,
    sureToRun: (job: Job) => ArtifactRef[],
  ): Promise<Problem[]> {
    const problems: Problem[] = [];
    for (const { ref, line } of artifactRefsOf(job)) {
      const message = await this.artifacts.problemWith(ref, { namedOnly: !isWrittenIn(document.xml, ref) });
      if (message) problems.push({ file: job.file, line, code: 'UNRESOLVED_REF', message });
    }
    const withParameters = document.xml.includes('jobParameters')
      ? sureToRun(draftWith(document, parameters, job.settings.secrets))
      : [];
    for (const refs of [artifactRefsOf(draftOf(document)), withParameters]) {
      if (problems.length === 0) problems.push(...(await checkArtifacts(this.artifacts, document, refs)).problems);
    }
    return problems;
  }
}

function queueing(store: Store): EnqueueExpression {
  return (id, job) => enqueueExpression(store, 'execution', id, job);
}
