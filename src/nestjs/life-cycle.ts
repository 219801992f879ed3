import type {
  DynamicModule,
  OnApplicationBootstrap,
  OnApplicationShutdown,
  OnModuleDestroy,
  Type,
} from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { instancesIn, providersIn } from './found-providers.js';
import { refuseHiddenSchedules } from './provider-timers.js';
import { Runtime } from './tokens.js';

type Hooks = Partial<OnApplicationBootstrap & OnModuleDestroy & OnApplicationShutdown>;

class BatchwrightOutermostModule {}
class BatchwrightInnermostModule {}

/**
 * Jobs use the application's providers, so they must start after all of those are ready and be handed over before any
 * is destroyed. Nest calls hooks module by module, by their distance from the root: on the way up the farthest is
 * first, and on the way down it is last (but first before Nest 11). So there is a module at each end.
 */
export function lifeCycleModules(optionsToken: symbol): DynamicModule[] {
  const at = (
    distance: number,
    module: Type,
    hooks: (runtime: Runtime, isWorker: boolean, modules: ModulesContainer) => Hooks,
  ): DynamicModule => ({
    module,
    providers: [
      {
        provide: Symbol('hooks'),
        inject: [ModulesContainer, Runtime, optionsToken],
        useFactory(modules: ModulesContainer, runtime: Runtime, options?: { worker?: boolean }): Hooks {
          for (const each of modules.values()) if (each.metatype === module) each.distance = distance;
          return hooks(runtime, options?.worker !== false, modules);
        },
      },
    ],
  });
  return [
    at(-Infinity, BatchwrightOutermostModule, (runtime, isWorker, modules) => ({
      async onApplicationBootstrap() {
        refuseHiddenSchedules(providersIn(modules), instancesIn(modules));
        if (isWorker) await runtime.start();
      },
      onModuleDestroy: () => runtime.stop(),
    })),
    at(Infinity, BatchwrightInnermostModule, (runtime) => ({
      onModuleDestroy: () => runtime.stop(),
      // Until here, the last requests and other providers' hooks can still use the operator.
      onApplicationShutdown: () => runtime.close(),
    })),
  ];
}
