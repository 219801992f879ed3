import { setImmediate as nextTurn } from 'node:timers/promises';
import { codeProperty, type ErrorClasses, type JobCode } from '../../artifacts/interfaces/job-code.js';
import { type ParsedJob, parseJobWithWarnings } from '../../jsl/job-document.js';
import { artifactRefsOf, exceptionClassesOf, stepsOf } from '../../jsl/inspection/job-elements.js';
import type { Job, Properties } from '../../jsl/job.js';
import { resolveJob, resolvePlanProperties, type SubstitutionScope } from '../../jsl/resolve-job.js';
import { nearMisses } from '../../jsl/parameters/used-parameters.js';
import { systemPropertyLookup } from '../../jsl/substitution/system-properties.js';
import type { BatchStatus, EndStatus } from '../../model/executions/batch-status.js';
import type { Problem } from '../../model/errors/errors.js';
import type { JobEvent } from '../../model/executions/events.js';
import type { Interruption, StoredError } from '../../model/executions/execution.js';
import { fatal } from '../../model/errors/fatal.js';
import { Redactor } from '../../model/secrets/redactor.js';
import { isOutage, LeaseLostError, TimeoutError } from '../../model/errors/runtime-errors.js';
import { storeError } from '../../model/errors/stored-error.js';
import type { StoredValue } from '../../model/secrets/stored-parameters.js';
import { withLifecycle } from '../../model/log.js';
import type { ExecutionFacts } from '../../repository/ownership/claims.js';
import type { Ending } from '../../repository/executions/execution-ends.js';
import { EarlierWork } from './earlier-work.js';
import { ExecutionLog, type LogPlace } from './execution-log.js';
import { ExecutionWarnings } from './execution-warnings.js';
import type { RunControl } from './run-control.js';
import type { EngineServices } from '../services.js';
import { minifiedNames } from '../../artifacts/loading/minified-names.js';

const parsedJobs = new Map<string, ParsedJob>();

/** What all the parts of one execution share within a process. */
export class ExecutionScope {
  readonly redactor: Redactor;
  readonly logs: ExecutionLog;
  readonly warnings: ExecutionWarnings;
  readonly place: LogPlace;
  readonly earlierWork = new EarlierWork(this);
  readonly event: JobEvent;
  /** What the work's code has left uncaught. The work is being cut off, and must commit nothing until that is done. */
  crash: Error | undefined;
  /** The properties of the partition that this scope runs, if it runs one. */
  partitionProperties: Properties = {};
  /** The real classes of a typed job's skip and retry rules, from when it has made an artifact. */
  errorClasses: ErrorClasses | undefined;
  #codeName: string | undefined;
  #code: Promise<JobCode> | undefined;
  readonly #logged = new Set<string>();

  constructor(
    readonly services: EngineServices,
    readonly facts: ExecutionFacts,
  ) {
    const { executionId, instanceId, jobName } = facts;
    this.redactor = new Redactor(facts.parameters, facts.secretNames);
    for (const [name, value] of Object.entries(services.systemProperties ?? {})) {
      this.redactor.addNamedValue(name, String(value ?? ''));
    }
    this.logs = new ExecutionLog(services, executionId, this.redactor);
    this.warnings = new ExecutionWarnings(services, this.logs, this.redactor);
    this.place = { job: jobName, execution: executionId };
    this.event = { executionId, instanceId, jobName };
  }

  /** The stored XML, resolved with this process's environment: so no value from there is ever stored. */
  resolve(partition?: { stepId: string; properties: Properties }): Job {
    if (partition) this.redactor.addProperties(partition.properties);
    const job = resolveJob(this.#parsed().document, { ...this.#substitutions(), partition });
    for (const { properties } of [job, ...stepsOf(job), ...artifactRefsOf(job)])
      this.redactor.addProperties(properties);
    this.#codeName = job.properties[codeProperty];
    this.partitionProperties = partition?.properties ?? this.partitionProperties;
    return job;
  }

  /** Whether the job that was resolved comes from `defineJob`. */
  get isTyped(): boolean {
    return this.#codeName !== undefined;
  }

  /** A typed job's code. It is found once, so an edit does not reach an execution that is under way. */
  async code(): Promise<JobCode> {
    const code = await (this.#code ??= this.services.findCode(this.#codeName ?? ''));
    this.errorClasses = code.errorClasses;
    return code;
  }

  /** The properties that the job's own `<plan>` gives a partition. */
  planProperties(stepId: string, partition: number): Properties {
    return resolvePlanProperties(this.#parsed().document, this.#substitutions(), stepId, partition);
  }

  /** An exit status as it is stored for the job to read again: never masked, but encrypted if it holds a secret. */
  storeExitStatus(exitStatus: string): StoredValue {
    return this.services.keyring.encrypt({ exitStatus }, [], this.redactor).exitStatus as StoredValue;
  }

  restoreExitStatus(exitStatus: StoredValue): string {
    return this.services.keyring.decrypt({ exitStatus }, `execution ${this.facts.executionId}`).exitStatus as string;
  }

  /** Warns of what the job file asks for and will not get. */
  warnOfIneffectiveParts({ parameters }: Job): void {
    const { document, warnings } = this.#parsed();
    this.warnOfDefinition(
      warnings.filter(({ code }) => code === 'JSL_UNKNOWN_SETTING' || code === 'JSL_UNDECLARED_PARAMETER'),
    );
    if (parameters.length === 0) this.warnOfDefinition(nearMisses(document, Object.keys(this.facts.parameters)));
    const classes = exceptionClassesOf(document);
    this.warnOfDefinition(this.services.artifacts.checkExceptionClasses(document.file, classes));
    if (!this.isTyped) this.warnOfDefinition(minifiedNames(document.file, classes));
  }

  /** These belong to no step, so a restart with a corrected file leaves them behind. */
  warnOfDefinition(warnings: readonly Problem[]): void {
    for (const { code, message, file, line } of warnings) {
      this.warnings.add(this.place, code, message, { source: file, line });
    }
  }

  /** Throws what the work's code has left uncaught. Node reports a stray rejection only when the event loop turns. */
  async checkForCrash(): Promise<void> {
    await nextTurn();
    if (this.crash) throw fatal(this.crash);
  }

  /** Runs repository work, and waits out an outage. */
  persistently<T>(work: () => Promise<T>): Promise<T> {
    return this.services.store.persistently(work);
  }

  /** Stores the warnings and log lines so far. */
  async flush(): Promise<void> {
    await this.warnings.stored;
    await this.logs.flush();
  }

  /** Logs an error in full where it first fails something, and not again as it fails what lies around that. */
  logFailure(place: LogPlace, error: StoredError | null, what: 'job' | 'step' | 'partition'): void {
    const isNew = error !== null && !this.#logged.has(error.message);
    if (error) this.noteLogged(error);
    this.services.log.error(withLifecycle('failed', isNew ? { ...place, err: error } : place), `${what} failed`);
  }

  noteLogged(error: StoredError): void {
    this.#logged.add(error.message);
  }

  /** The stored form of how a job, step or partition ended. */
  ending(batchStatus: EndStatus, exitStatus: unknown, error: Error | undefined, control: RunControl): Ending {
    const text = exitStatusText(exitStatus);
    return {
      batchStatus,
      exitStatus: text === null ? batchStatus : this.redactor.maskSecrets(text),
      error: error ? storeError(error, this.redactor) : null,
      interruption: interruptionOf(batchStatus, error, control),
    };
  }

  /** Whether the runtime goes on by itself with work that ends so. */
  willResume(interruption: Interruption | null): boolean {
    return this.facts.recoverable && interruption !== null && interruption !== 'timeout';
  }

  #substitutions(): SubstitutionScope {
    const { systemProperties, env } = this.services;
    const systemProperty = systemPropertyLookup(systemProperties, env, (name, value) =>
      this.redactor.addEnvironmentValue(name, value),
    );
    return { parameters: this.facts.parameters, systemProperty };
  }

  #parsed(): ParsedJob {
    const { file, xml } = this.facts;
    const known = parsedJobs.get(file);
    const parsed = known?.document.xml === xml ? known : parseJobWithWarnings(xml, file);
    parsedJobs.set(file, parsed);
    return parsed;
  }
}

/** Why the runtime, and not the job or its user, is the cause of an ending. */
export function interruptionOf(
  status: BatchStatus,
  error: Error | undefined,
  control: RunControl,
): Interruption | null {
  // An artifact may answer the stop of a shutdown with an error of its own. A true fault will show again.
  const wasCutShort = status === 'STOPPED' ? control.isLeaving : error && control.stopReason === 'shutdown';
  if (wasCutShort) return 'handover';
  if (error instanceof TimeoutError) return 'timeout';
  return isOutage(error) || error instanceof LeaseLostError ? 'database-lost' : null;
}

/** An exit status from untyped code as text. Anything that is not a plain value counts as none. */
export function exitStatusText(value: unknown): string | null {
  return ['string', 'number', 'boolean', 'bigint'].includes(typeof value) ? String(value) : null;
}
