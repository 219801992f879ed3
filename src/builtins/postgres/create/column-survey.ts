import type { DecimalSeparator } from '../../files/values/number-text.js';
import type { TextFormats } from '../values/typed-text.js';
import type { Cell } from './cells.js';
import { DateGuess } from './date-guess.js';
import { NumberGuess } from './number-guess.js';
import type { Neighbours, TypeGuess, Value, Verdict } from './type-guess.js';

const maxKnown = 1000;

function simple(type: string, accepts: (value: Value) => boolean): TypeGuess {
  return { accepts, verdict: () => ({ type }) };
}

const matching = (pattern: RegExp) => (value: Value) => typeof value === 'string' && pattern.test(value);
const isTruthWord = matching(/^(?:true|false)$/i);
const simpleGuesses = [
  simple('boolean', (value) => typeof value === 'boolean' || isTruthWord(value)),
  simple('time', matching(/^(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?$/)),
  simple('uuid', matching(/^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/)),
  simple('bytea', (value) => typeof value === 'object' && value[0] === 'bytes'),
  // The writer takes a string for the text of a document, so a column that also has strings cannot be JSON.
  simple('jsonb', (value) => (typeof value === 'object' ? value[0] === 'json' : typeof value !== 'string')),
];

/** Sees every value of one column, and finds a type that changes none of them. Text always is one. */
export class ColumnSurvey {
  readonly #numbers: NumberGuess;
  #guesses: TypeGuess[];
  /** Values that need no second look, since dates and prices repeat. An object leaves '', to show that there was a value. */
  readonly #known = new Set<Value>();

  constructor({ dateFormat, decimalSeparator }: TextFormats) {
    this.#numbers = new NumberGuess(decimalSeparator);
    this.#guesses = [this.#numbers, new DateGuess(dateFormat), ...simpleGuesses];
  }

  proves(mark: DecimalSeparator): boolean {
    return this.#guesses[0] === this.#numbers && this.#numbers.proves(mark);
  }

  add(cell: Cell): void {
    if (cell === null || cell === '' || this.#guesses.length === 0 || this.#known.has(cell)) return;
    if (this.#known.size < maxKnown) this.#known.add(typeof cell === 'object' ? '' : cell);
    if (this.#guesses.length > 1) this.#guesses = this.#guesses.filter((guess) => guess.accepts(cell));
    else if (!this.#guesses[0]!.accepts(cell)) this.#guesses = [];
  }

  verdict(neighbours: Neighbours): Verdict {
    const [guess] = this.#known.size > 0 ? this.#guesses : [];
    return guess?.verdict(neighbours) ?? { type: 'text' };
  }
}
