import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';
import { EmbeddedPostgres } from '../../src/database/embedded/embedded-postgres.js';

declare module 'vitest' {
  interface ProvidedContext {
    databaseUrl: string;
  }
}

/** Gives the run one Postgres: the one in BATCHWRIGHT_TEST_DATABASE_URL, or else an embedded one in a temp folder. */
export default async function setup(project: TestProject): Promise<(() => Promise<void>) | undefined> {
  const given = process.env.BATCHWRIGHT_TEST_DATABASE_URL;
  // The settings of whoever runs the tests must not send a test to their database.
  for (const name of Object.keys(process.env)) {
    if (name === 'DATABASE_URL' || name.startsWith('BATCHWRIGHT_')) delete process.env[name];
  }
  if (given) {
    project.provide('databaseUrl', given);
    return undefined;
  }

  // Node reads this file at each start, and the tests start hundreds of processes that use no TLS.
  delete process.env.NODE_EXTRA_CA_CERTS;
  const folder = mkdtempSync(join(tmpdir(), 'bw-suite-'));
  const postgres = new EmbeddedPostgres(folder);
  project.provide('databaseUrl', (await postgres.acquire()).url);
  return async () => {
    await postgres.stop({ force: true });
    rmSync(folder, { recursive: true, force: true });
  };
}
