import type { StepContext } from '../../artifacts/interfaces/artifact-context.js';
import { changeContext } from '../../artifacts/interfaces/change-context.js';
import type { CodeHost } from '../../artifacts/interfaces/job-code.js';
import type { ItemProcessor } from '../../artifacts/interfaces/step-artifacts.js';
import { TypedProperties } from '../../artifacts/properties/typed-properties.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { type BuiltinKind, createBuiltin, isBuiltin } from '../builtins/builtin.js';
import { toProcessor } from '../items/processors.js';
import { toReader } from '../items/readers.js';
import { type ItemSchema, withSchema } from '../items/schema.js';
import { isChosen, toWriter } from '../items/writers.js';
import type { TypedContext } from '../step-context.js';
import { artifactKinds, hasAny, isByRef, isClass, type Methods, propertiesOf } from './artifact-kinds.js';
import { refuseGenerator, refuseUndoneWork } from './idle-code.js';
import type { Slot } from './job-translator.js';
import { lendToStep } from './shared-objects.js';

type Context = TypedContext<unknown>;
type AnyFunction = (...values: unknown[]) => unknown;

const substitution = /#\{(jobParameters|jobProperties|systemProperties|partitionPlan)\[/;

/** Turns what a job gives for one of its artifacts into an ordinary artifact. */
export class ArtifactMaker {
  constructor(
    private readonly slot: Slot,
    private readonly context: Context,
    /** The engine's own object, which tells one attempt from another. */
    private readonly step: StepContext,
    private readonly host: CodeHost,
  ) {}

  async make(): Promise<object> {
    const { slot, context, host } = this;
    if (slot.kind === 'reader') return toReader(this.#deferred(slot.given, true), context, host.place);
    if (slot.kind === 'writer') return toWriter(this.#deferred(slot.given, true), context, host.place);
    const schema = slot.kind === 'processor' ? (slot.step?.schema as ItemSchema<unknown> | undefined) : undefined;
    if (schema === undefined) return this.#makeOtherKind();
    const makeProcessor = (own: Context): Promise<ItemProcessor> =>
      new ArtifactMaker(slot, own, this.step, host).#makeOtherKind() as Promise<ItemProcessor>;
    return withSchema(schema, slot.given === undefined ? undefined : makeProcessor, context, host.place);
  }

  /** A reader or writer of the same shape, each of whose parts goes through `#instanceOf` when it is made. */
  #deferred(given: unknown, isFixed: boolean): unknown {
    const { kind } = this.slot;
    if (kind === 'writer' && isChosen(given)) return { ...given, to: this.#deferred(given.to, isFixed) };
    if (isClass(given, kind) || isByRef(given, kind) || hasAny(given, artifactKinds[kind].methods)) {
      return (context: Context) => this.#instanceOf(given, context, isFixed);
    }
    if (typeof given === 'function') {
      return async (context: Context) => this.#deferred(await (given as AnyFunction)(context), false);
    }
    return kind === 'writer' && Array.isArray(given) ? given.map((each) => this.#deferred(each, isFixed)) : given;
  }

  /** Any artifact but a reader or a writer. */
  async #makeOtherKind(): Promise<object> {
    const { context } = this;
    const { kind, given } = this.slot;
    if (typeof given !== 'function' || isClass(given, kind)) return this.#artifactOf(given, true);
    refuseGenerator(given, kind, this.host.place);
    const call = given as AnyFunction;
    if (kind === 'processor') return toProcessor(call, context);
    const { functionIs, methods } = artifactKinds[kind];
    if (functionIs === 'maker') return this.#artifactOf(await call(context), false);
    return functionIs === 'method'
      ? { [methods[0]]: (input: unknown) => call(input, context) }
      : this.#methodOrMaker(call);
  }

  /**
   * Calls the function as the method, and runs what it returns if that is an artifact. A batchlet that returned
   * `sqlBatchlet(…)` would otherwise complete with the SQL never run.
   */
  #methodOrMaker(call: AnyFunction): Methods {
    const { context } = this;
    const { kind } = this.slot;
    const [method] = artifactKinds[kind].methods;
    let made: Methods | undefined;
    const run = async (): Promise<unknown> => {
      if (!made) {
        const result = await call(context);
        // A collector's data may have any field.
        const isRef = kind !== 'collector' && isByRef(result, kind);
        if (!isRef && !isClass(result, kind) && !hasAny(result, [method])) {
          if (kind === 'batchlet') refuseUndoneWork(result, this.host.place);
          return result;
        }
        made = await this.#artifactOf(result, false);
        if (kind === 'batchlet' && context.signal.aborted) return undefined;
      }
      return made[method]?.();
    };
    return { [method]: run, stop: () => made?.stop?.() };
  }

  async #artifactOf(value: unknown, isFixed: boolean): Promise<Methods> {
    const { context, host } = this;
    const { kind } = this.slot;
    const { methods } = artifactKinds[kind];
    const found = await this.#instanceOf(value, context, isFixed);
    const made = isBuiltin(found) ? await createBuiltin(found, kind as BuiltinKind, context, host.place) : found;
    if (hasAny(made, methods)) return made;
    const wanted = methods.length > 1 ? `a method such as ${methods[0]}()` : `${methods[0]}()`;
    const message = `${host.place}: what was given as the ${kind} makes no object with ${wanted}. Add the method, or return such an object.`;
    throw new BatchRuntimeError('ARTIFACT_METHOD_MISSING', message);
  }

  async #instanceOf(value: unknown, context: Context, isFixed: boolean): Promise<unknown> {
    const instance = await this.#load(value, context, isFixed);
    refuseGenerator(instance, this.slot.kind, this.host.place);
    return instance;
  }

  /** Asks the loader even for what the job holds itself, so that a test's fake comes first. A built-in stays as it is. */
  async #load(value: unknown, context: Context, isFixed: boolean): Promise<unknown> {
    const { host } = this;
    const { kind } = this.slot;
    if (isClass(value, kind)) return host.artifacts.create(value.name, context, { make: () => new value(context) });
    if (!isByRef(value, kind)) {
      lendToStep(value, kind, this.step, host.place, isFixed);
      return value;
    }
    const properties = propertiesOf(value);
    for (const name of Object.keys(properties).filter((key) => substitution.test(properties[key]!))) {
      const message = `The option "${name}" of ${value.ref} has a #{…} of job XML, which stays as it is in a typed job. Make the artifact in a function, with the context's parameters or partitionPlan.`;
      context.warn('NOT_SUBSTITUTED', message);
    }
    const own = changeContext(context, {
      properties,
      property: new TypedProperties(properties, `${host.place}: ${value.ref}`),
    });
    const check = host.admit(value.ref, properties);
    return host.artifacts.create(value.ref, own, isBuiltin(value) ? { make: () => value } : { check });
  }
}
