import type { Logger } from 'pino';
import type { ArtifactContext, JobContext, StepContext } from '../../artifacts/interfaces/artifact-context.js';
import { type CodeHost, slotProperty } from '../../artifacts/interfaces/job-code.js';
import { checkProperties } from '../../artifacts/properties/check-properties.js';
import { givenInCode } from '../../artifacts/properties/given-in-code.js';
import type { PropertyDeclarations } from '../../artifacts/properties/property-declarations.js';
import { isWrittenIn } from '../../artifacts/loading/ref-forms.js';
import { TypedProperties } from '../../artifacts/properties/typed-properties.js';
import type { ArtifactRef, Properties } from '../../jsl/job.js';
import { asWritten } from '../../jsl/inspection/written-artifacts.js';
import { BatchRuntimeError, formatProblem, InvalidInputError } from '../../model/errors/errors.js';
import { leftoversOutsideStep } from '../../model/executions/leftovers-outside-step.js';
import type { WrittenArtifact } from '../../model/jobs/written-properties.js';
import type { RunDatabase } from '../../repository/transactions/run-database.js';
import type { LogPlace } from '../execution/execution-log.js';
import type { ExecutionScope } from '../execution/execution-scope.js';
import type { RunControl } from '../execution/run-control.js';
import { marksOutsideSteps, unstoredMarks } from '../step/step-marks.js';
import { readRejects } from './read-rejects.js';

/** What a step adds to the context of its artifacts. */
export interface StepHooks extends Pick<ArtifactContext, 'progress' | 'reject' | 'leftovers'> {
  step: StepContext;
  /** Without them, the step's artifacts find the stored marks and change none. */
  marks?: ArtifactContext['marks'];
  place: LogPlace;
  /** Has `make` make an artifact, with this context or with another in its place. */
  create(
    ref: ArtifactRef,
    context: ArtifactContext,
    make: (context: ArtifactContext) => Promise<object>,
  ): Promise<object>;
}

/** Stands for a value from a partition's plan. No XML can hold it. */
const planned = '\0';
const forbiddenPlan: Properties = new Proxy(
  {},
  {
    getOwnPropertyDescriptor() {
      throw new InvalidInputError('INVALID_PLAN', 'Only a partition has a plan.');
    },
  },
);

/** Creates the artifacts of a job or of a step, each with its context. */
export class ArtifactHost {
  #logger: Logger | undefined;

  constructor(
    private readonly scope: ExecutionScope,
    private readonly job: JobContext,
    private readonly database: RunDatabase,
    private readonly control: RunControl,
    private readonly hooks?: StepHooks,
  ) {}

  /** `required` is the method without which the artifact cannot do its work. */
  async create<Artifact>(ref: ArtifactRef, required?: keyof Artifact & string): Promise<Artifact> {
    const where = `${this.scope.facts.file}:${ref.line}: ${ref.ref}`;
    const make = (context: ArtifactContext): Promise<object> =>
      this.scope.isTyped ? this.#fromCode(ref, context) : this.#fromRef(ref, context);
    const context = this.#contextFor(ref, where);
    const artifact = await (this.hooks ? this.hooks.create(ref, context, make) : make(context));
    if (required && typeof (artifact as Artifact)[required] !== 'function') {
      throw new BatchRuntimeError(
        'ARTIFACT_METHOD_MISSING',
        `${where} has no ${required}() method. Add one, or correct the ref.`,
      );
    }
    return artifact as Artifact;
  }

  async createOptional<Artifact>(
    ref: ArtifactRef | undefined,
    required?: keyof Artifact & string,
  ): Promise<Artifact | undefined> {
    return ref && this.create<Artifact>(ref, required);
  }

  /** The properties of each use of a built-in in a step's writer, which is not made. */
  async writersIn(writer: ArtifactRef, builtin: string, host = this.#codeHost(writer)): Promise<Properties[]> {
    const { scope } = this;
    const where = `${scope.facts.file}:${writer.line}: ${builtin}`;
    const slot = writer.properties[slotProperty] ?? '';
    return scope.isTyped
      ? (await scope.code()).writersIn(slot, builtin, this.#contextFor(writer, where), host)
      : writersInXml(writer, builtin);
  }

  /** Like `writersIn`, but only the uses whose properties do not read the partition's plan, even with a fallback. */
  async sharedWritersIn(writer: ArtifactRef, builtin: string): Promise<Properties[]> {
    if (this.scope.isTyped) {
      // A function that throws here counts on a partition, and would have failed in one otherwise.
      return this.writersIn(writer, builtin, { ...this.#codeHost(writer), partition: forbiddenPlan }).catch(() => []);
    }
    const written = asWritten(writer);
    if (written.hasDeferredName) return [];
    const marked = [...written.properties].map(([name, { text, deferred }]) => [name, deferred ? planned : text]);
    const writers = writersInXml({ ...writer, properties: Object.fromEntries(marked) as Properties }, builtin);
    return writers.filter((properties) => !Object.values(properties).includes(planned));
  }

  #fromRef(ref: ArtifactRef, context: ArtifactContext): Promise<object> {
    return this.scope.services.artifacts.create(ref.ref, context, {
      namedOnly: !isWrittenIn(this.scope.facts.xml, ref.ref),
      check: (declarations) => this.#check(asWritten(ref), declarations),
    });
  }

  async #fromCode(ref: ArtifactRef, context: ArtifactContext): Promise<object> {
    return (await this.scope.code()).create(ref.properties[slotProperty] ?? '', context, this.#codeHost(ref));
  }

  #codeHost(ref: ArtifactRef): CodeHost {
    const { scope } = this;
    return {
      artifacts: scope.services.artifacts,
      partition: scope.partitionProperties,
      place: `${scope.facts.file}:${ref.line}`,
      admit: (name, properties) => {
        scope.redactor.addProperties(properties);
        return (declarations) => this.#check(givenInCode(name, ref.line, properties), declarations);
      },
    };
  }

  /** Checked again here, since a start knows neither a partition's values nor which refs a factory will leave alone. */
  #check(artifact: WrittenArtifact, declarations: PropertyDeclarations): void {
    const { problems, warnings } = checkProperties(this.scope.facts.file, artifact, declarations);
    if (problems[0]) throw new InvalidInputError(problems[0].code, problems.map(formatProblem).join('\n'));
    this.scope.warnOfDefinition(warnings);
  }

  #contextFor(ref: ArtifactRef, where: string): ArtifactContext {
    const { scope, database, control, hooks } = this;
    const place = hooks?.place ?? scope.place;
    const logger = (): Logger => (this.#logger ??= scope.logs.loggerFor(place));
    return {
      properties: ref.properties,
      property: new TypedProperties(ref.properties, where),
      job: this.job,
      step: hooks?.step as StepContext,
      db: database.db,
      get log(): Logger {
        return logger();
      },
      get signal(): AbortSignal {
        return control.signal;
      },
      datasource: (name) => database.datasource(name),
      progress: hooks?.progress ?? ((): void => {}),
      reject: hooks?.reject ?? ((): never => refuseReject(where)),
      leftovers: hooks?.leftovers ?? leftoversOutsideStep(where),
      warn: (code, message, origin) => scope.warnings.add(place, code, message, origin),
      marks: hooks ? (hooks.marks ?? unstoredMarks(scope, hooks.step.stepName)) : marksOutsideSteps(scope, where),
      storageAccess: scope.services.storageAccess,
      written: (property) => asWritten(ref).properties.get(property)?.written,
      mask: (text) => scope.redactor.redact(text),
      rejectsOf: (executionId, page) => readRejects(scope, place, executionId, page),
    };
  }
}

function writersInXml({ ref, properties }: ArtifactRef, builtin: string): Properties[] {
  if (ref !== 'compositeWriter') return ref === builtin ? [properties] : [];
  const entries = Object.entries(properties);
  const writers: Properties[] = [];
  for (const [name, value] of entries) {
    if (!name.startsWith('writer.') || value.trim() !== builtin) continue;
    const prefix = `with.${name.slice('writer.'.length)}.`;
    const own = entries.filter(([key]) => key.startsWith(prefix));
    writers.push(Object.fromEntries(own.map(([key, text]) => [key.slice(prefix.length), text])));
  }
  return writers;
}

function refuseReject(where: string): never {
  throw new BatchRuntimeError('REJECT_OUTSIDE_STEP', `${where} called context.reject, which works only within a step.`);
}
