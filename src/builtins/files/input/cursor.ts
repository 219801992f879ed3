/** Goes through the records of a block. */
export abstract class Cursor {
  /** The current record's bounds, without its line end. */
  start = 0;
  end = 0;
  /** The line on which the current record begins. */
  line = 0;
  /** Where the next record begins. */
  position = 0;
  nextLine: number;

  constructor(firstLine: number) {
    this.nextLine = firstLine;
  }

  /** Moves to the next record. False when the block holds no further whole record. */
  abstract next(): boolean;
}
