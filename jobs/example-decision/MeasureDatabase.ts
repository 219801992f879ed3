import type { ArtifactContext, Batchlet } from 'batchwright';

/** Leaves the database's size, in megabytes, for the decider. */
export default class MeasureDatabase implements Batchlet {
  constructor(private readonly context: ArtifactContext) {}

  async process(): Promise<void> {
    const { db, step } = this.context;
    const { rows } = await db.query<{ bytes: string }>('select pg_database_size(current_database()) as bytes');
    step.persistentUserData = Number(rows[0]?.bytes) / 2 ** 20;
  }
}
