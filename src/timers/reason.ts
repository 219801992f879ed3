import { messageOf } from '../model/errors/errors.js';
import { Redactor } from '../model/secrets/redactor.js';

/** An error's message as the ledger keeps it: short, without secrets, and fit for a text column. */
export function reasonOf(error: unknown, redactor = new Redactor()): string {
  return redactor.redactAndCut(messageOf(error), 1000).replaceAll(/[\0\p{Surrogate}]/gu, '\uFFFD');
}
