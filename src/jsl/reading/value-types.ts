import { parseDuration } from '../../model/values/duration.js';
import { InvalidInputError } from '../../model/errors/errors.js';

/** How to read a kind of value. `parse` takes trimmed text, and gives `undefined` for text that is not of the kind. */
export interface ValueType<T> {
  readonly expected: string;
  parse(text: string): T | undefined;
}

export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER): ValueType<number> {
  return {
    expected: `a whole number ${max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`}`,
    parse: (text) => (/^\+?\d+$/.test(text) && Number(text) >= min && Number(text) <= max ? Number(text) : undefined),
  };
}

export function oneOf<const Choice extends string>(...choices: Choice[]): ValueType<Choice> {
  return {
    expected: choices.map((choice) => `"${choice}"`).join(' or '),
    parse: (text) => choices.find((choice) => choice === text.toLowerCase()),
  };
}

export const trueOrFalse: ValueType<boolean> = {
  expected: '"true" or "false"',
  parse: (text) => (/^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : undefined),
};

/** In milliseconds. */
export const duration: ValueType<number> = {
  expected: 'a duration such as 500ms, 30s, 15m, 2h, 7d or 1h30m',
  parse(text) {
    if (text.length > 100) return undefined;
    try {
      return parseDuration(text);
    } catch (error) {
      // That error shows the text, which may be a secret.
      if (error instanceof InvalidInputError) return undefined;
      throw error;
    }
  },
};
