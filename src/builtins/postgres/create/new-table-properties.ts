import { declareProperties, type TypedProperties } from '../../../artifacts/index.js';
import { spellingProperties } from '../../files/values/value-properties.js';
import { splitNames } from '../names.js';
import type { TableWishes } from './table-survey.js';

/** postgresWriter's properties for a table that does not exist yet. */
export const newTableProperties = declareProperties({
  createTable: {
    type: 'boolean',
    default: false,
    meaning: '[Makes the table](#making-the-table) if there is none, with `key` as its primary key',
  },
  textColumns: { type: 'text', meaning: 'The columns that `createTable` makes `text`, whatever they hold' },
});

/** The names in a property that lists columns. */
export function namesIn(property: TypedProperties, name: 'key' | 'columns' | 'textColumns'): string[] {
  return splitNames(property.optional(name) ?? '', ',');
}

/** What the writer's properties ask of the types. */
export function typeWishesOf(property: TypedProperties): Omit<TableWishes, 'order'> {
  return { ...property.read(spellingProperties), textColumns: namesIn(property, 'textColumns') };
}
