import type { DeclaredTimer } from '../index.js';
import { staticSchedulesOf, timerOfSchedule } from '../timers/declared/class-schedules.js';
import type { FoundProvider } from './artifact-providers.js';
import { scheduledMethodsOf } from './decorators.js';

/** The timers that providers declare, with `@Schedule` or a static `schedules`. */
export function timersOf(providers: readonly FoundProvider[]): DeclaredTimer[] {
  return providers.flatMap(({ ref, useClass }) => {
    if (!useClass) return [];
    const methods = scheduledMethodsOf(useClass);
    const decorated = methods.map(({ method, schedule }, at) => {
      const earlier = methods.slice(0, at).filter((other) => other.method === method).length;
      return timerOfSchedule({ ...schedule, method }, ref, `${ref}.${method}`, earlier);
    });
    const listed = staticSchedulesOf(useClass).map((entry, at) => timerOfSchedule(entry, ref, ref, at));
    return [...decorated, ...listed] as unknown as DeclaredTimer[];
  });
}
