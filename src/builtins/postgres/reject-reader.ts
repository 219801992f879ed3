import {
  type ArtifactContext,
  BatchRuntimeError,
  declareProperties,
  type ItemReader,
  noItem,
  type RejectedRecord,
} from '../../artifacts/index.js';

const properties = declareProperties({
  execution: {
    type: 'integer',
    required: true,
    meaning: 'The id of the execution whose rejected and skipped records to read',
  },
  step: { type: 'text', whenAbsent: 'all', meaning: 'Only the records of this step' },
});

const pageSize = 500;

/** Reads the records that an execution set aside. One that is set aside again keeps its first source and line. */
export class RejectReader implements ItemReader<unknown, number> {
  static readonly declaredProperties = properties;
  source: string | undefined;
  line: number | undefined;
  readonly #context: ArtifactContext;
  readonly #executionId: number;
  readonly #stepName: string | undefined;
  #unread: RejectedRecord[] = [];
  #lastId = 0;

  constructor(context: ArtifactContext) {
    this.#context = context;
    const { execution, step } = context.property.read(properties);
    this.#executionId = execution;
    this.#stepName = step;
    if (
      this.#executionId === context.job.executionId &&
      (this.#stepName ?? context.step.stepName) === context.step.stepName
    ) {
      throw context.property.invalid('execution', 'is the running execution, so "step" must name an earlier step.');
    }
  }

  async open(lastId: number | null): Promise<void> {
    this.#lastId = lastId ?? 0;
    await this.#readPage();
  }

  async readItem(): Promise<unknown> {
    for (let record = await this.#next(); record; record = await this.#next()) {
      this.source = record.source ?? undefined;
      this.line = record.line ?? undefined;
      if (record.item !== null && record.item !== undefined) return record.item;
      // Returning it would end the step, and passing over it would lose count of it.
      const message = `The record cannot be replayed, because its reader kept no text of it: ${record.error.message}`;
      const origin = { source: this.source, line: this.line };
      this.#context.reject(null, new BatchRuntimeError('NOTHING_TO_REPLAY', message), origin);
      if (this.#context.step.checkpointDue) return noItem;
    }
    return null;
  }

  checkpointInfo(): number {
    return this.#lastId;
  }

  async #readPage(): Promise<void> {
    const page = { after: this.#lastId, limit: pageSize, step: this.#stepName };
    this.#unread = await this.#context.rejectsOf(this.#executionId, page);
  }

  async #next(): Promise<RejectedRecord | undefined> {
    if (this.#unread.length === 0) await this.#readPage();
    const record = this.#unread.shift();
    this.#lastId = record?.rejectId ?? this.#lastId;
    return record;
  }
}
