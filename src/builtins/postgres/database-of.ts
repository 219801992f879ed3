import type { ArtifactContext, Db } from '../../artifacts/index.js';

/** The database that an artifact's `datasource` property names, or else the job repository's. */
export function databaseOf(context: Pick<ArtifactContext, 'property' | 'db' | 'datasource'>): Db {
  const name = context.property.optional('datasource');
  return name === undefined ? context.db : context.datasource(name);
}
