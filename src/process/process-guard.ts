import { AsyncLocalStorage } from 'node:async_hooks';
import { BatchRuntimeError } from '../model/errors/errors.js';
import { fatal } from '../model/errors/fatal.js';
import { toError } from '../model/errors/stored-error.js';

type OnCrash = (error: Error) => void;

/** Where an uncaught error goes: to the work whose code, however indirectly, raised it. */
let culprit: AsyncLocalStorage<OnCrash> | undefined;
let onStray: OnCrash | undefined;

/**
 * Makes an uncaught exception or a `process.exit` in user code fail its own execution and no other. It changes the
 * whole process, so it is only for one that batchwright owns. An error that is no job's still ends the process,
 * unless it comes from the top level of a module that was loaded only to be checked: that goes to `onModuleError`.
 */
export function guardProcess(onModuleError?: OnCrash): void {
  if (culprit) return;
  onStray = onModuleError;
  const storage = (culprit = new AsyncLocalStorage<OnCrash>());
  const exit = process.exit.bind(process);
  const blame = (thrown: unknown): void => {
    const onCrash = storage.getStore();
    if (onCrash) return onCrash(toError(thrown));
    process.off('uncaughtException', blame);
    process.nextTick(() => {
      throw thrown;
    });
  };
  process.on('uncaughtException', blame).on('unhandledRejection', blame);
  process.exit = (code): never => {
    const onCrash = storage.getStore();
    if (!onCrash) return exit(code);
    const message = `The job called process.exit(${code ?? ''}). Return from the artifact, or throw an error.`;
    const error = fatal(new BatchRuntimeError('PROCESS_EXIT', message));
    onCrash(error);
    throw error;
  };
}

/** Runs user code, so that `onCrash` gets what it leaves uncaught. */
export function guarded<T>(onCrash: OnCrash, work: () => T): T {
  return culprit ? culprit.run(onCrash, work) : work();
}

/** Runs the top level of a user's module. It belongs to the work that loads it, if any does. */
export function asUserModule<T>(load: () => T): T {
  return onStray && !culprit?.getStore() ? guarded(onStray, load) : load();
}

/** Runs the runtime's own code, so that nothing that it starts is blamed on the job that led to it. */
export function unguarded<T>(work: () => T): T {
  return culprit ? culprit.exit(work) : work();
}
