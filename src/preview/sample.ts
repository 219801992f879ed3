import type { RecordOrigin } from '../artifacts/interfaces/artifact-context.js';
import { messageOf } from '../model/errors/errors.js';
import type { Preview, PreviewedRecord } from '../model/jobs/preview.js';
import type { Redactor } from '../model/secrets/redactor.js';

/** A processor that keeps next to nothing must not turn a preview into a whole run. */
const maxLeftOut = 10_000;

/** The records that a preview has met so far. */
export class Sample {
  readonly records: PreviewedRecord[] = [];
  readonly counts: Preview['counts'] = { kept: 0, filtered: 0, rejected: 0, skipped: 0 };
  /** Why the preview has ended before it had its items. */
  cutShort: string | undefined;

  constructor(
    private readonly limit: number,
    private readonly redactor: Redactor,
  ) {}

  get leftOut(): number {
    return this.counts.filtered + this.counts.rejected + this.counts.skipped;
  }

  get isFull(): boolean {
    return this.counts.kept >= this.limit || this.cutShort !== undefined;
  }

  get items(): unknown[] {
    return this.records.filter(({ outcome }) => outcome === 'kept').map(({ item }) => item);
  }

  add(outcome: PreviewedRecord['outcome'], item: unknown, { source, line }: RecordOrigin, error?: unknown): void {
    this.counts[outcome]++;
    if (this.leftOut >= maxLeftOut) this.cutShort = `after ${maxLeftOut} records that were left out`;
    if (outcome !== 'kept' && this.leftOut > this.limit) return;
    this.records.push({
      outcome,
      item: item ?? null,
      source: source === undefined ? null : this.redactor.redact(source),
      line: line ?? null,
      reason: error === undefined ? null : this.redactor.redact(messageOf(error)),
    });
  }
}
