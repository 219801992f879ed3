import type { Block, BlockStream } from './block-stream.js';
import { oversize, type Parsed, type RecordParser } from './record-parser.js';

/** Records parsed in one turn of the event loop: few enough that a reply from the database hardly waits. */
const turnRecords = 250;
/** More than this outlive a garbage collection, which costs more than parsing ahead saves. */
const maxAheadRecords = 2000;
const maxAheadBytes = 2 * 1024 * 1024;

/** What a queue knows of its file. */
export interface QueueSource {
  readonly path: string;
  readonly maxRecordBytes: number;
  /** Moves the blocks on, after `used` bytes of the current one. */
  advance(used: number): Promise<Block>;
}

/**
 * Hands out a file's records in order. Whenever the event loop is free, as while a chunk is with the database, it
 * parses as many records ahead as were last taken in one go. An error waits in line until its record's turn.
 */
export class RecordQueue {
  readonly #blocks: BlockStream;
  readonly #parser: RecordParser<unknown>;
  readonly #source: QueueSource;
  #ahead: (Parsed | undefined)[] = [];
  #taken = 0;
  #demand = 0;
  #wanted = 0;
  #turn: NodeJS.Immediate | undefined;
  #loading: Promise<void> | undefined;
  #failure: { error: unknown } | undefined;
  #closed = false;

  constructor(blocks: BlockStream, parser: RecordParser<unknown>, source: QueueSource) {
    this.#blocks = blocks;
    this.#parser = parser;
    this.#source = source;
  }

  /** The next record, null at the end, or undefined when `load` must come first. */
  take(): Parsed | null | undefined {
    this.#demand++;
    this.#askForTurn();
    if (this.#taken < this.#ahead.length) {
      const parsed = this.#ahead[this.#taken];
      this.#ahead[this.#taken++] = undefined;
      return parsed;
    }
    if (this.#failure) throw this.#failure.error;
    if (this.#loading) return undefined;
    return this.#parser.parse() ?? (this.#blocks.block.last ? null : undefined);
  }

  /** Brings in the next block. It never rejects: `take` throws the failure. */
  load(): Promise<void> {
    this.#loading ??= this.#loadBlock()
      .catch((error: unknown) => {
        this.#failure = { error };
      })
      .finally(() => {
        this.#loading = undefined;
      });
    return this.#loading;
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearImmediate(this.#turn);
    await this.#loading;
    await this.#blocks.close();
  }

  async #loadBlock(): Promise<void> {
    const { position, nextLine } = this.#parser;
    const { path, maxRecordBytes } = this.#source;
    const lineEndBytes = 2;
    if (this.#blocks.block.bytes.length - position > maxRecordBytes + lineEndBytes) {
      throw oversize(maxRecordBytes).at(path, nextLine, '');
    }
    this.#parser.load(await this.#source.advance(position), nextLine);
  }

  readonly #parseAhead = (): void => {
    this.#turn = undefined;
    if (this.#closed || this.#failure || this.#loading) return;
    this.#wanted = Math.min(maxAheadRecords, Math.max(this.#wanted, this.#demand));
    this.#demand = 0;
    if (this.#taken > 0) {
      this.#ahead = this.#ahead.slice(this.#taken);
      this.#taken = 0;
    }
    const { block } = this.#blocks;
    if (block.offset - (this.#ahead[0]?.block ?? block).offset > maxAheadBytes) return;
    try {
      this.#parseOneTurn();
    } catch (error) {
      this.#failure = { error };
    }
  };

  #parseOneTurn(): void {
    for (let count = 0; this.#ahead.length < this.#wanted; count++) {
      if (count === turnRecords) return this.#askForTurn();
      const parsed = this.#parser.parse();
      if (!parsed) {
        if (!this.#blocks.block.last) void this.load().then(() => this.#askForTurn());
        return;
      }
      this.#ahead.push(parsed);
    }
  }

  #askForTurn(): void {
    this.#turn ??= setImmediate(this.#parseAhead);
  }
}
