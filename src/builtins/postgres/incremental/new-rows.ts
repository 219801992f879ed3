import type { ArtifactContext, HeldMark, MarkPosition } from '../../../artifacts/index.js';
import { databaseOf } from '../database-of.js';
import { KeyedQuery } from '../keyed-query.js';
import { checkAssumptions } from './assumptions.js';
import { findHorizon } from './horizon.js';
import { describeColumn, positionOf, type SequencePosition } from './incremental-column.js';
import { incrementalProperties } from './incremental-properties.js';
import { type Basis, basisOf, checkNotBack, checkSameSource, columnOf, recount, valueSetByHand } from './mark-basis.js';
import { MarkedRows } from './marked-rows.js';
import { announceReader } from './open-transactions.js';

/** The rows that this instance of the job is to read. */
export interface NewRows {
  readonly query: KeyedQuery;
  /** Tells this range from any other. */
  readonly range: string;
}

type Mark = HeldMark<string, Basis>;

/** Takes the mark, and narrows the reader's query to the instance's range, which its first attempt fixes. */
export async function newRows(context: ArtifactContext): Promise<NewRows> {
  const { mark: name, wait } = context.property.read(incrementalProperties);
  // Before any statement, so that no transaction is open while this waits for another run.
  const mark: Mark = await context.marks.take({ name, wait });
  await announceReader(databaseOf(context));
  const query = await KeyedQuery.prepare(context);
  const rows = new MarkedRows(context, query, await describeColumn(context, query));
  const position = await positionOf(rows.db, rows.column.sequence);
  const basis = basisOf(rows, position);
  checkSameSource(rows, mark.name, mark.last.basis, basis);
  const after = await lastValue(rows, mark.name, mark.last);
  const next = mark.next ?? (await mark.fixNext(await findNext(rows, mark, after, basis, position)));
  checkSameSource(rows, mark.name, next.basis, basis);

  const through = next.value;
  const isEmpty = through === undefined || through === after;
  const range = isEmpty ? 'no rows' : `${after === undefined ? '' : `after ${after}, `}up to ${through}`;
  if (!context.step.partition) context.log.info(`reads by "${rows.column.name}": ${range}`);
  return {
    query: isEmpty ? query.narrowed(() => 'false') : rows.within({ after, through }),
    range: `${mark.name}: ${range}`,
  };
}

/** The rows after the mark, for a mapper. It takes nothing, since any split of the keys is a right one. */
export async function rowsAfterMark(context: ArtifactContext, query: KeyedQuery): Promise<KeyedQuery> {
  const rows = new MarkedRows(context, query, await describeColumn(context, query));
  const name = rows.options.mark ?? context.step.stepName;
  const last = await context.marks.peek<string, Basis>(name);
  // The reader says what is wrong with a mark of another column.
  if (last.basis && last.basis.column !== columnOf(rows)) return query;
  return rows.within({ after: await lastValue(rows, name, last) });
}

async function lastValue(rows: MarkedRows, name: string, last: Mark['last']): Promise<string | undefined> {
  return last.basis || last.value === undefined ? last.value : valueSetByHand(rows, name, last.value);
}

async function findNext(
  rows: MarkedRows,
  { name, last }: Mark,
  after: string | undefined,
  basis: Basis,
  position: SequencePosition | undefined,
): Promise<MarkPosition<string, Basis>> {
  await checkAssumptions(rows, position);
  if (after !== undefined) await checkNotBack(rows, { name, value: after }, last.basis, basis);
  const recounted = after !== undefined && last.basis ? await recount(rows, after, last.basis, basis) : undefined;
  const { through, deferred } = await findHorizon(rows, after, last.basis?.deferred);
  const counted = through === undefined ? recounted : { after, rows: await rows.within({ after, through }).count({}) };
  // Read again, since the mark may have passed where the sequence was.
  const sequencePosition = (await positionOf(rows.db, rows.column.sequence))?.value.toString();
  return { value: through ?? after, basis: { ...basis, sequencePosition, counted, deferred } };
}
