import { type DynamicModule, type FactoryProvider, type ModuleMetadata, type Provider, Scope } from '@nestjs/common';
import { ModulesContainer, REQUEST } from '@nestjs/core';
import { createRuntime, type RuntimeOptions } from '../index.js';
import { InvalidInputError } from '../model/errors/errors.js';
import { ArtifactProviders, contextIn } from './artifact-providers.js';
import { providersIn } from './found-providers.js';
import { lifeCycleModules } from './life-cycle.js';
import { timersOf } from './provider-timers.js';
import { ArtifactContext, JobOperator, Runtime, TimerService } from './tokens.js';
import { probeProviders, probeToken } from './transient-probe.js';

/** The options of `createRuntime`, but for those that would take jobs away from the application's providers. */
export interface BatchwrightModuleOptions extends Omit<RuntimeOptions, 'jobProcesses' | 'ownsProcess'> {
  /** `false` makes this instance only a client, which leaves queued jobs and timers to others. */
  worker?: boolean;
}

/** Options that come from other providers. */
export interface BatchwrightModuleAsyncOptions
  extends Pick<ModuleMetadata, 'imports'>, Pick<FactoryProvider<BatchwrightModuleOptions>, 'inject' | 'useFactory'> {}

const optionsToken = Symbol('BatchwrightModuleOptions');

/** Runs jobs and timers in a NestJS application. Import it once: what it provides is global. */
export class BatchwrightModule {
  static forRoot(options: BatchwrightModuleOptions = {}): DynamicModule {
    return BatchwrightModule.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync({ imports = [], inject, useFactory }: BatchwrightModuleAsyncOptions): DynamicModule {
    const options = { provide: optionsToken, inject, useFactory };
    return {
      module: BatchwrightModule,
      global: true,
      imports: [...imports, ...lifeCycleModules(optionsToken)],
      providers: [options, ...services, ...probeProviders],
      exports: [optionsToken, Runtime, JobOperator, TimerService, ArtifactContext, probeToken],
    };
  }
}

const services: Provider[] = [
  { provide: Runtime, inject: [optionsToken, ModulesContainer], useFactory: openRuntime },
  { provide: JobOperator, inject: [Runtime], useFactory: (runtime: Runtime) => runtime.operator },
  { provide: TimerService, inject: [Runtime], useFactory: (runtime: Runtime) => runtime.timers },
  { provide: ArtifactContext, inject: [REQUEST], useFactory: contextIn, scope: Scope.REQUEST },
];

function openRuntime(options: BatchwrightModuleOptions = {}, modules: ModulesContainer): Promise<Runtime> {
  if ([...modules.values()].filter(({ metatype }) => metatype === BatchwrightModule).length > 1) {
    throw new InvalidInputError(
      'INVALID_SETTING',
      'BatchwrightModule is imported twice. It is global: keep one import.',
    );
  }
  const providers = providersIn(modules);
  const artifacts = new ArtifactProviders(providers);
  return createRuntime({
    ...options,
    timers: [...(options.timers ?? []), ...timersOf(providers)],
    artifactFactory: async (ref, context) =>
      (await options.artifactFactory?.(ref, context)) ?? artifacts.create(ref, context),
  });
}
