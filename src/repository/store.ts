// The layers above pass a Store to the repository's functions, and need not know the database layer to name it.
export type { Store } from '../database/store.js';
export { checkSchema, ownObjects } from '../database/schema/schema-objects.js';
