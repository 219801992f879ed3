import type { ArtifactContext, Batchlet } from 'batchwright';

/** Logs how many packages have each licence. */
export default class SummariseLicences implements Batchlet {
  constructor(private readonly context: ArtifactContext) {}

  async process(): Promise<void> {
    const { db, log } = this.context;
    const { rows } = await db.query<{ licence: string; packages: number }>(
      'select licence, packages::integer from examples.licences order by packages desc, licence',
    );
    const counts = rows.map(({ licence, packages }) => `${packages} ${licence}`);
    log.info(`Licences: ${counts.join(', ')}. The full report is in out/licence-report.csv.`);
  }
}
