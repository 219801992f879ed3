import { InvalidInputError, type StepContext } from '../../../artifacts/index.js';

/** What a mapper noted in the step's persistent user data, when it made the plan that the step now goes on with. */
export function recall<Note>(step: StepContext, mapper: string): Note | undefined {
  if (!step.resuming) return undefined;
  return (step.persistentUserData as Record<string, Note | undefined> | null | undefined)?.[mapper];
}

/** Notes something for a restart, beside any keys that a listener of the step keeps there. */
export function remember(step: StepContext, mapper: string, note: unknown): void {
  const others: unknown = step.persistentUserData ?? {};
  if (Object.getPrototypeOf(others) !== Object.prototype) {
    const problem = `${mapper} keeps its plan in the persistent user data of the step "${step.stepName}"`;
    throw new InvalidInputError('INVALID_USER_DATA', `${problem}. Keep your own data there in a plain object.`);
  }
  step.persistentUserData = { ...(others as object), [mapper]: note };
}
