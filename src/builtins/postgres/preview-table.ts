import { codeOf, type Db, messageOf, type TypedProperties } from '../../artifacts/index.js';
import { cellsOf } from './create/item-cells.js';
import { namesIn, newTableProperties, typeWishesOf } from './create/new-table-properties.js';
import { rowOf } from './create/stored-rows.js';
import { TableSurvey } from './create/table-survey.js';
import { describeTable, findTable, type Table } from './describe-table.js';
import { listedColumns } from './listed-columns.js';
import { isKeyed, RowMapper } from './writing/row-mapper.js';

/** Where the values under one key, or at one position, would go. */
interface Destination {
  key: string;
  column: string | null;
  type: string | null;
  note: string | null;
}

const unlisted = `It is not among postgresWriter's "columns", or its column is generated.`;

/** Which column a postgresWriter with these properties would write each key of the items to. It only reads. */
export async function previewTable(
  db: Db,
  property: TypedProperties,
  items: readonly unknown[],
): Promise<{ name: string; isNew: boolean; keys: Destination[] }> {
  const name = property.string('table').trim();
  if (property.read(newTableProperties).createTable && !(await findTable(db, name))) {
    return { name, isNew: true, keys: inNewTable(property, items) };
  }
  const table = await describeTable(db, property);
  return { name: table.name, isNew: false, keys: inTable(table, property, items) };
}

function inNewTable(property: TypedProperties, items: readonly unknown[]): Destination[] {
  const listed = namesIn(property, 'columns');
  const survey = new TableSurvey({ ...typeWishesOf(property), order: listed });
  for (const item of items) survey.add(rowOf(cellsOf(item, listed)));
  return survey.columns().map(({ heading, name, type, doubt }) => ({
    key: heading,
    column: name,
    type,
    note: doubt ? `It ${doubt.problem}` : null,
  }));
}

function inTable(table: Table, property: TypedProperties, items: readonly unknown[]): Destination[] {
  const listed =
    property.optional('columns') === undefined
      ? undefined
      : listedColumns(property, 'columns', table.columns, table.name);
  const destinations = new Map<string, Destination>();
  for (const item of items) {
    const keys = isKeyed(item) ? Object.keys(item) : [item].flat().map((_, index) => `[${index}]`);
    for (const [index, key] of keys.entries()) {
      if (destinations.has(key)) continue;
      const mapper = new RowMapper(table, listed, false);
      try {
        const column = isKeyed(item) ? mapper.columnFor(key, keys, item) : mapper.toBatches([item])[0]!.columns[index];
        const rival = [...destinations.values()].find(
          (each) => each.column === column?.name && keys.includes(each.key),
        );
        const clash = rival ? `The key "${rival.key}" goes there too, which would fail the step.` : null;
        const note = column ? clash : unlisted;
        destinations.set(key, { key, column: column?.name ?? null, type: column?.declaredType ?? null, note });
      } catch (error) {
        if (codeOf(error) !== 'COLUMN_MISMATCH' && codeOf(error) !== 'UNWRITABLE_ITEM') throw error;
        destinations.set(key, { key, column: null, type: null, note: messageOf(error) });
      }
    }
  }
  return [...destinations.values()];
}
