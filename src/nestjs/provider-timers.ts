import type { DeclaredTimer } from '../index.js';
import { BatchRuntimeError } from '../model/errors/errors.js';
import { staticSchedulesOf, timerOfSchedule } from '../timers/declared/class-schedules.js';
import { scheduledMethodsOf } from './decorators.js';
import type { FoundProvider } from './found-providers.js';

/** The timers that providers declare, with `@Schedule` or a static `schedules`. */
export function timersOf(providers: readonly FoundProvider[]): DeclaredTimer[] {
  const provided = new Set<unknown>(providers.map(({ type }) => type));
  return providers.flatMap(({ ref, type }) => {
    if (!type) return [];
    // A parent that is a provider too has its timers itself, and a subclass must not double them.
    const classes = lineageOf(type);
    const parentAt = classes.findIndex((each) => each !== type && provided.has(each));
    const methods = classes.slice(0, parentAt < 0 ? undefined : parentAt).flatMap(scheduledMethodsOf);
    const decorated = methods.map(({ method, schedule }, at) => {
      const earlier = methods.slice(0, at).filter((other) => other.method === method).length;
      return timerOfSchedule({ ...schedule, method }, ref, `${ref}.${method}`, earlier);
    });
    const listed = staticSchedulesOf(type).map((entry, at) => timerOfSchedule(entry, ref, ref, at));
    return [...decorated, ...listed] as unknown as DeclaredTimer[];
  });
}

/** Timers are declared before any factory has run, so a `@Schedule` on what one returns would never fire. */
export function refuseHiddenSchedules(providers: readonly FoundProvider[], instances: readonly unknown[]): void {
  const declared = new Set(providers.flatMap(({ type }) => lineageOf(type)));
  for (const instance of instances) {
    if (typeof instance !== 'object' || instance === null) continue;
    const prototype = Object.getPrototypeOf(instance) as object | null;
    const hidden = lineageOf(prototype?.constructor).find(
      (type) => scheduledMethodsOf(type).length > 0 && !declared.has(type),
    );
    if (!hidden) continue;
    const message = `The @Schedule of ${hidden.name} would never fire, since no provider has that class as its token or its useClass. Provide it under its class.`;
    throw new BatchRuntimeError('INVALID_PROVIDER', message);
  }
}

/** A class and its ancestors, nearest first. */
function lineageOf(type: unknown): { name: string }[] {
  return typeof type === 'function' ? [type, ...lineageOf(Object.getPrototypeOf(type))] : [];
}
