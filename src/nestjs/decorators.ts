import type { DeclaredSchedule } from '../index.js';

export interface ScheduledMethod {
  method: string;
  schedule: DeclaredSchedule;
}

const refs = new WeakMap<object, string | undefined>();
const scheduledMethods = new WeakMap<object, ScheduledMethod[]>();

/** Lets jobs and timers use a provider, whatever its methods are. `ref` is its name for them, in place of its class's. */
export function Artifact(ref?: string): ClassDecorator {
  return (target) => void refs.set(target, ref);
}

/** Declares a timer that calls this method, in one instance of the application. Its id is `Class.method` unless given. */
export function Schedule(schedule: Omit<DeclaredSchedule, 'method'>): MethodDecorator {
  return ({ constructor }, method) => {
    // Decorators are applied from the bottom up.
    scheduledMethods.set(constructor, [{ method: String(method), schedule }, ...scheduledMethodsOf(constructor)]);
  };
}

export function isDecorated(type: object): boolean {
  return refs.has(type) || hasSchedule(type);
}

function hasSchedule(type: object | null): boolean {
  return type !== null && (scheduledMethods.has(type) || hasSchedule(Object.getPrototypeOf(type) as object | null));
}

/** The name by which jobs and timers know a class. */
export function refOf(type: { name: string }): string {
  return refs.get(type) ?? type.name;
}

/** Those of the class itself, without its ancestors'. */
export function scheduledMethodsOf(type: object): ScheduledMethod[] {
  return scheduledMethods.get(type) ?? [];
}
