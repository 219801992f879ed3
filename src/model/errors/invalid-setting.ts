import { InvalidInputError } from './errors.js';

/** The error for an option, a variable or an entry of the configuration file that cannot be used. */
export function invalidSetting(message: string): InvalidInputError {
  return new InvalidInputError('INVALID_SETTING', message);
}
