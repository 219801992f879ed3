import { Scope, type Type } from '@nestjs/common';
import { ContextIdFactory, ModuleRef, type ModulesContainer } from '@nestjs/core';
import { spellingsOf } from '../artifacts/loading/ref-forms.js';
import type { ArtifactContext } from '../index.js';
import { BatchRuntimeError } from '../model/errors/errors.js';
import { isDecorated, refOf } from './decorators.js';

/** A provider as one module of the application has it. */
export interface FoundProvider {
  /** By which jobs and timers know it. */
  ref: string;
  token: Type | string;
  /** The class that Nest makes, or undefined for a value or a factory. */
  useClass: Type<object> | undefined;
  moduleName: string;
  moduleRef(): ModuleRef;
}

/** A method of one of the artifacts' or listeners' interfaces, and not one of Nest's hooks. */
const stepMethod =
  /^(process|readItem|processItem|writeItems|decide|mapPartitions|collectPartitionData|isReadyToCheckpoint|analyze(CollectorData|Status)|\w+PartitionedStep(Completion)?|(before|after)(Job|Step|Chunk|Read|Process|Write)|on(Read|Process|Write)?Error|onSkip\w+Item|onRetry\w+Exception)$/;
/** An artifact with one of these keeps a position, which two steps cannot share. */
const statefulMethods = ['readItem', 'open', 'checkpointInfo', 'isReadyToCheckpoint'];
const initHooks = ['onModuleInit', 'onApplicationBootstrap'];

const contexts = new WeakSet<object>();

/** The value of the `ArtifactContext` provider, given what Nest takes for the request. */
export function contextIn(request: object | undefined): ArtifactContext {
  if (request && contexts.has(request)) return request as ArtifactContext;
  throw invalid('ArtifactContext can be injected only for a step or a timer. Keep it out of what a request uses.');
}

/** The providers of all modules that have a name. Nest knows them before it makes any. */
export function providersIn(modules: ModulesContainer): FoundProvider[] {
  return [...modules.values()].flatMap((module) =>
    [...module.providers.values()].flatMap(({ token, metatype, inject }) => {
      const useClass = inject || !metatype ? undefined : (metatype as Type<object>);
      const named = typeof token === 'symbol' ? useClass : (token as Type | string);
      if (named === undefined) return [];
      return {
        ref: typeof named === 'string' ? named : refOf(named),
        token: token as Type | string,
        useClass,
        moduleName: module.name,
        moduleRef: () => module.getProviderByKey<ModuleRef>(ModuleRef).instance,
      };
    }),
  );
}

/** Makes the application's providers into artifacts and callbacks. */
export class ArtifactProviders {
  constructor(private readonly providers: readonly FoundProvider[]) {}

  /** Undefined when no provider is meant. */
  async create(ref: string, context: ArtifactContext): Promise<object | undefined> {
    const isCallback = context.job === undefined;
    const provider = this.#find(ref, isCallback);
    if (!provider) return undefined;
    const moduleRef = provider.moduleRef();
    if (moduleRef.introspect(provider.token).scope !== Scope.DEFAULT) {
      const contextId = ContextIdFactory.create();
      contexts.add(context);
      moduleRef.registerRequestByContextId(context, contextId);
      return moduleRef.resolve<object>(provider.token, contextId);
    }
    return isCallback ? moduleRef.get<object>(provider.token) : copyOfSingleton(provider);
  }

  #find(ref: string, isCallback: boolean): FoundProvider | undefined {
    for (const spelling of spellingsOf(ref)) {
      const [first, ...others] = this.providers.filter((each) => each.ref === spelling && fits(each, isCallback));
      if (!first) continue;
      if (others.length === 0) return first;
      const modules = [first, ...others].map(({ moduleName }) => moduleName).join(' and ');
      throw invalid(`"${ref}" is a provider of ${modules}. Provide it once, or name each with @Artifact('name').`);
    }
    return undefined;
  }
}

/** A timer may come from a request and name any method, so it must not reach the application's other services. */
function fits(provider: FoundProvider, isCallback: boolean): boolean {
  const { token, useClass } = provider;
  const types = [useClass, token].filter((type) => typeof type === 'function');
  if (types.some((type) => isDecorated(type) || Object.hasOwn(type, 'schedules'))) return true;
  const isShared = provider.moduleRef().introspect(token).scope === Scope.DEFAULT;
  // What a scoped factory makes is not known until it is called.
  if (!isShared && types.length === 0) return !isCallback;
  const sample: unknown = isShared ? provider.moduleRef().get(token) : types[0]?.prototype;
  return methodsOf(sample).some((name) => (isCallback ? name === 'timeout' : stepMethod.test(name)));
}

/** Executions and partitions run at once, and each must have the fields of its artifacts to itself. */
function copyOfSingleton(provider: FoundProvider): Promise<object> | object {
  const { ref, token, useClass } = provider;
  const singleton = provider.moduleRef().get<object>(token);
  const methods = methodsOf(singleton);
  if (!useClass) {
    if (!statefulMethods.some((name) => methods.includes(name))) return singleton;
    const remedy = 'Provide it as a class, or by a factory with scope: Scope.TRANSIENT.';
    throw invalid(`"${ref}" is one object, so steps that run at once would share its position. ${remedy}`);
  }
  const hook = initHooks.find((name) => methods.includes(name));
  if (!hook) return provider.moduleRef().create<object>(useClass);
  const remedy = 'Move the hook to a service, and inject that.';
  throw invalid(`"${ref}" is made anew for each step, and Nest would not call its ${hook} then. ${remedy}`);
}

function methodsOf(value: unknown): string[] {
  if (typeof value !== 'object' || value === null) return [];
  const own = Object.entries(Object.getOwnPropertyDescriptors(value));
  const names = own.filter(([, member]) => typeof member.value === 'function').map(([name]) => name);
  return [...names, ...methodsOf(Object.getPrototypeOf(value))];
}

function invalid(message: string): BatchRuntimeError {
  return new BatchRuntimeError('INVALID_PROVIDER', message);
}
