import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EmbeddedPostgres } from '../../src/database/embedded/embedded-postgres.js';

/** A Postgres that no other test uses, so that it can be killed. */
export async function ownPostgres() {
  const folder = mkdtempSync(join(tmpdir(), 'bw-pg-'));
  const embedded = new EmbeddedPostgres(folder);
  const { url } = await embedded.acquire();
  const pid = () => parseInt(readFileSync(join(folder, '.batchwright/postgres/data/postmaster.pid'), 'utf8'));
  return {
    url,
    /** SIGKILL leaves no time for anything. SIGQUIT ends every backend at once. Either way the log is replayed. */
    crash: (signal: 'SIGKILL' | 'SIGQUIT' = 'SIGKILL') => void process.kill(pid(), signal),
    stop: () => embedded.stop({ force: true }),
    start: () => embedded.ensureRunning(),
    async remove() {
      await embedded.stop({ force: true });
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
