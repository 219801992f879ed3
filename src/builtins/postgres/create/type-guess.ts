import type { Cell } from './cells.js';

/** A cell that is neither null nor empty. */
export type Value = NonNullable<Cell>;

/** What a column's values have shown. */
export interface Verdict {
  readonly type: string;
  /** The text that Postgres reads as the same value. By default, the value's own. */
  readonly spell?: (text: string) => string;
  /** What only the user can settle. Its problem goes on from `The column "name" `. */
  readonly doubt?: { readonly code: string; readonly problem: string; readonly isFatal?: boolean };
}

/** What the table's other columns have shown. */
export interface Neighbours {
  readonly haveDecimalComma: boolean;
  readonly haveDecimalPoint: boolean;
}

/** One family of types, for as long as it has kept every value of a column. */
export interface TypeGuess {
  /** False rules the family out. */
  accepts(value: Value): boolean;
  verdict(neighbours: Neighbours): Verdict;
}
