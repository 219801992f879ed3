import type { ArtifactContext } from '../../artifacts/artifact-context.js';
import type { Db } from '../../model/db.js';

/** The database that an artifact's `datasource` property names, or else the job repository's. */
export function databaseOf(context: ArtifactContext): Db {
  const name = context.property.optional('datasource');
  return name === undefined ? context.db : context.datasource(name);
}
