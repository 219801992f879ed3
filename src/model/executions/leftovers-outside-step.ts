import { BatchRuntimeError } from '../errors/errors.js';
import type { Leftovers } from './leftover.js';

/** The `leftovers` of an artifact that belongs to no step. */
export function leftoversOutsideStep(where: string): Leftovers {
  const message = `${where} used context.leftovers, which works only within a step.`;
  const refuse = (): Promise<never> => Promise.reject(new BatchRuntimeError('LEFTOVER_OUTSIDE_STEP', message));
  return { note: refuse, forget: refuse, list: refuse, workId: refuse };
}
