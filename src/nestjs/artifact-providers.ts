import { ContextIdFactory } from '@nestjs/core';
import { spellingsOf } from '../artifacts/loading/ref-forms.js';
import type { ArtifactContext } from '../index.js';
import { BatchRuntimeError } from '../model/errors/errors.js';
import { artifactKinds } from '../typed/compile/artifact-kinds.js';
import { isDecorated } from './decorators.js';
import type { FoundProvider } from './found-providers.js';
import { classesNamed } from './provider.js';
import { createsTransients } from './transient-probe.js';

const stepMethods = new Set<string>(Object.values(artifactKinds).flatMap(({ methods }) => methods));
const statefulMethods = Object.values(artifactKinds).flatMap(({ statefulWith }): readonly string[] => statefulWith);
const initHooks = ['onModuleInit', 'onApplicationBootstrap'];

const contexts = new WeakSet<object>();

/** The value of the `ArtifactContext` provider, given what Nest takes for the request. */
export function contextIn(request: object | undefined): ArtifactContext {
  if (request && contexts.has(request)) return request as ArtifactContext;
  throw invalid('ArtifactContext can be injected only for a step or a timer. Keep it out of what a request uses.');
}

/** Makes the application's providers into artifacts and callbacks. */
export class ArtifactProviders {
  constructor(private readonly providers: readonly FoundProvider[]) {}

  /** Undefined when no provider is meant. */
  async create(ref: string, context: ArtifactContext): Promise<object | undefined> {
    const isCallback = context.job === undefined;
    const provider = this.#find(ref, isCallback);
    if (!isCallback) refuseNamesake(ref, provider);
    if (!provider) return undefined;
    const moduleRef = provider.moduleRef();
    if (!provider.isSingleton()) {
      refuseInitHooks(provider);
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
  const isShared = provider.isSingleton();
  // What a scoped factory makes is not known until it is called.
  if (!isShared && types.length === 0) return !isCallback;
  const sample: unknown = isShared ? provider.moduleRef().get(token) : types[0]?.prototype;
  return methodsOf(sample).some((name) => (isCallback ? name === 'timeout' : stepMethods.has(name)));
}

/** Executions and partitions run at once, and each must have the fields of its artifacts to itself. */
async function copyOfSingleton(provider: FoundProvider): Promise<object> {
  const { ref, token, useClass } = provider;
  if (useClass) {
    refuseInitHooks(provider);
    await refuseUnmadeTransients(provider);
    return provider.moduleRef().create<object>(useClass, ContextIdFactory.create());
  }
  const singleton = provider.moduleRef().get<object>(token);
  const method = methodsOf(singleton).find((name) => statefulMethods.includes(name));
  if (!method) return singleton;
  const remedy = 'Provide it as a class, or by a factory with scope: Scope.TRANSIENT.';
  throw invalid(`"${ref}" is one object with ${method}(), so steps that run at once would share its state. ${remedy}`);
}

/** Nest calls these hooks only on what it made at the start, so a new instance would run without being set up. */
function refuseInitHooks(provider: FoundProvider): void {
  for (const type of [provider.type ?? [], provider.transients()].flat()) {
    const hook = methodsOf(type.prototype).find((name) => initHooks.includes(name));
    if (!hook) continue;
    const remedy = 'Move the hook to a singleton, and inject that.';
    throw invalid(
      `"${provider.ref}" is made anew for each use, and Nest would not call ${type.name}.${hook} then. ${remedy}`,
    );
  }
}

async function refuseUnmadeTransients(provider: FoundProvider): Promise<void> {
  const [transient] = provider.transients();
  if (!transient || (await createsTransients(provider.moduleRef()))) return;
  const problem = `"${provider.ref}" injects the transient ${transient.name}, which this NestJS would not make for a step.`;
  throw invalid(`${problem} Give "${provider.ref}" scope: Scope.REQUEST, or upgrade NestJS.`);
}

/** `provider(Class)` means that class, and not another provider, a built-in or a file of the same name. */
function refuseNamesake(ref: string, found: FoundProvider | undefined): void {
  const meant = classesNamed(ref);
  if (!meant || (found && [found.token, found.useClass].some((type) => meant.has(type)))) return;
  throw invalid(`No module provides the artifact that provider(${ref}) names. Add that class to a module's providers.`);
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
