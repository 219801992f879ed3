import { inspect } from 'node:util';
import type { RecordOrigin } from '../../artifacts/interfaces/artifact-context.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { fatal } from '../../model/errors/fatal.js';
import type { Redactor } from '../../model/secrets/redactor.js';
import { serialize } from '../../model/values/serialization.js';
import { storeError } from '../../model/errors/stored-error.js';
import type { NewReject } from '../../repository/executions/rejected-records.js';

/** The records that a step has rejected or skipped and not yet committed. */
export class SetAside {
  readonly pending: NewReject[] = [];
  #committed = 0;

  constructor(
    private readonly redactor: Redactor,
    private readonly limit = Infinity,
  ) {}

  add(...record: Parameters<SetAside['describe']>): void {
    this.pending.push(this.describe(...record));
    this.checkLimit();
  }

  /** A record as it is stored. */
  describe(
    kind: NewReject['kind'],
    phase: NewReject['phase'],
    item: unknown,
    thrown: unknown,
    origin: RecordOrigin,
  ): NewReject {
    const { name, message, code } = storeError(thrown, this.redactor);
    const line = Number.isSafeInteger(origin.line) ? (origin.line as number) : null;
    const source = typeof origin.source === 'string' ? this.redactor.redact(origin.source) : null;
    return { kind, phase, item: storable(item), source, line, error: { name, message, code } };
  }

  /** Also called before a commit, since an artifact may have caught the error. `coming` are yet to be added. */
  checkLimit(coming = 0, last = this.pending.at(-1)): void {
    if (!last || this.#committed + this.pending.length + coming <= this.limit) return;
    const where = last.line === null ? '' : ` (${last.source ?? 'line'}:${last.line})`;
    const message =
      `More than ${this.limit} records were set aside, which is this step's batchwright.rejectLimit. ` +
      `The last${where}: ${last.error.message} Correct the input or raise the limit, then restart.`;
    throw fatal(new BatchRuntimeError('REJECT_LIMIT', message));
  }

  /** Takes the number of records that the run has stored for this step so far. */
  countStored(count: number): void {
    this.#committed = count;
  }

  committed(): void {
    this.#committed += this.pending.length;
    this.pending.length = 0;
  }
}

/** A record that cannot be kept as it is, is kept as text: it must not cost the chunk. */
function storable(item: unknown): string | null {
  try {
    return serialize(item, 'The item');
  } catch {
    return serialize(inspect(item, { depth: 5, breakLength: Infinity }), 'The item');
  }
}
