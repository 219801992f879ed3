import { parseDuration } from '../../model/values/duration.js';
import { InvalidInputError } from '../../model/errors/errors.js';
import type { PropertyDeclaration } from './property-declarations.js';

interface Reading {
  /** Goes on from "must be ". */
  expected: string;
  parse(text: string): unknown;
}

const booleans = new Map([
  ['true', true],
  ['yes', true],
  ['1', true],
  ['false', false],
  ['no', false],
  ['0', false],
]);

const readings = {
  integer: {
    expected: 'a whole number',
    parse: (text) => (/^[+-]?\d+$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined),
  },
  number: {
    expected: 'a number, such as 12 or 0.5',
    parse: (text) => (/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,2})?$/i.test(text) ? Number(text) : undefined),
  },
  boolean: { expected: 'true or false', parse: (text) => booleans.get(text.toLowerCase()) },
  duration: { expected: 'a duration of up to 100 years, such as 500ms, 30s, 15m, 2h, 7d or 1h30m', parse: durationOf },
} satisfies Record<string, Reading>;

/** The value of a property's text. Throws `invalid(problem)`, where `problem` goes on from `property "name" `. */
export function parseProperty(
  { type, min = -Infinity, max = Infinity }: PropertyDeclaration,
  text: string,
  invalid: (problem: string) => Error,
): unknown {
  if (type === 'text') return text;
  if (typeof type === 'function') return type(text, invalid);
  const reading: Reading | undefined = typeof type === 'string' ? readings[type] : readingOf(type);
  if (!reading) {
    throw invalid(
      `is declared with the unknown type "${String(type)}". Use text, ${Object.keys(readings).join(', ')}.`,
    );
  }
  const value = reading.parse(text.trim());
  if (value === undefined) throw invalid(`is "${text}", but must be ${reading.expected}.`);
  if (typeof value === 'number' && (value < min || value > max)) {
    throw invalid(`is "${text}", but must ${boundsText(min, max)}.`);
  }
  return value;
}

/** What to say of a required property that is absent. It goes on from `property "name" `. */
export function absenceProblem(name: string, { required }: PropertyDeclaration): string {
  const other = typeof required === 'object' ? `or "${required.unless}" ` : '';
  return `${other}is required. Add <property name="${name}" value="…"/>, or pass the parameter that it uses.`;
}

function readingOf(choices: readonly string[]): Reading {
  return {
    expected: `one of ${choices.join(', ')}`,
    parse: (text) => choices.find((choice) => choice.toLowerCase() === text.toLowerCase()),
  };
}

function durationOf(text: string): number | undefined {
  try {
    return parseDuration(text);
  } catch (error) {
    if (error instanceof InvalidInputError) return undefined;
    throw error;
  }
}

function boundsText(min: number, max: number): string {
  if (max === Infinity) return min === 0 ? 'not be negative' : `be at least ${min}`;
  return min === -Infinity ? `be at most ${max}` : `be from ${min} to ${max}`;
}
