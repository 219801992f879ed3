import type { ArtifactContext } from '../../../artifacts/index.js';
import { quoted } from '../../files/file-errors.js';
import type { Column, Table } from '../describe-table.js';

/** The writer's checkpoint, keyed by a topic and a column's name. */
export type StoredFindings = Record<string, string>;

/** What the writer has learnt of its columns. It is checkpointed, so that a restart reads values as the step began to. */
export class Findings {
  #facts: StoredFindings | null;

  constructor(
    private readonly context: ArtifactContext,
    private readonly table: Table,
    checkpoint: StoredFindings | null,
  ) {
    this.#facts = checkpoint;
  }

  get checkpoint(): StoredFindings | null {
    return this.#facts;
  }

  fact(topic: string, column: Column): string | undefined {
    return this.#facts?.[`${topic} ${column.name}`];
  }

  /** Keeps the first value that it is given for a topic. */
  note(topic: string, column: Column, value = ''): void {
    this.#facts ??= {};
    this.#facts[`${topic} ${column.name}`] ??= value;
  }

  hasWarned(code: string, column: Column): boolean {
    return this.fact(code, column) !== undefined;
  }

  /** Warns once for each code and column. `problem` goes on from `Column "name" of table `. */
  warn(code: string, column: Column, problem: string, example?: string): void {
    if (this.hasWarned(code, column)) return;
    this.note(code, column);
    // Partitions meet different examples, and only equal warnings are kept once.
    const showsExample = example !== undefined && this.context.step.partition === null;
    const first = showsExample ? ` The first was ${quoted(example)}.` : '';
    this.context.warn(code, `Column "${column.name}" of ${this.table.name} ${problem}${first}`);
  }
}
