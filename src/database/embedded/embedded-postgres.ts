import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Address } from './address.js';
import { isServing, livingProcess, stopIfUnused, stopServer } from './server-process.js';
import { STATE_FOLDER, StateFolder } from './state-folder.js';
import { Users } from './users.js';
import { withLock } from './with-lock.js';
import { BatchRuntimeError } from '../../model/errors/errors.js';
import { isBundled, unbundleAdvice } from '../../process/package-path.js';

/** One use of the embedded database. */
export interface EmbeddedHold {
  readonly url: string;
  /** Ends the use, and stops the server when it was the last. A second call does nothing. */
  release(): Promise<void>;
}

/** The state of the embedded database. */
export interface EmbeddedStatus {
  readonly running: boolean;
  /** It runs and stays up without users. */
  readonly pinned: boolean;
  readonly users: number;
  readonly url: string;
}

interface Project {
  readonly folder: StateFolder;
  readonly address: Address;
  readonly users: Users;
}

/** The Postgres in a project's `.batchwright/`, shared by all the processes that use the project. */
export class EmbeddedPostgres {
  private readonly projectDir: string;

  constructor(projectDir: string) {
    if (isBundled) {
      const remedy = `Set BATCHWRIGHT_DATABASE_URL or the database option to a Postgres URL, or ${unbundleAdvice}.`;
      throw new BatchRuntimeError('NOT_IN_BUNDLE', `A bundle cannot hold the embedded database. ${remedy}`);
    }
    this.projectDir = resolve(projectDir);
  }

  /** Starts the server or joins it. It stays up until the hold is released or this process ends. */
  async acquire(): Promise<EmbeddedHold> {
    const users = new Users(StateFolder.create(this.projectDir));
    // Counted before it has the lock, or a quick command would stop the server that this one is waiting for.
    const name = users.add();
    try {
      return await this.locked(async (project) => {
        await serve(project);
        let released: Promise<void> | undefined;
        return { url: project.address.url, release: () => (released ??= leave(project, name)) };
      });
    } catch (error) {
      users.remove(name);
      throw error;
    }
  }

  /** Starts the server, keeps it up until `stop`, and gives its URL. */
  start(): Promise<string> {
    return this.locked(async (project) => {
      await serve(project);
      project.users.pin();
      return project.address.url;
    });
  }

  /** Brings back a server that has died under a process that holds it. It is cheap when the server runs. */
  async ensureRunning(): Promise<void> {
    // An empty database in place of a deleted one would only hide the loss.
    if (this.exists()) await this.locked(serve);
  }

  /** Undoes `start`. While the server has users it runs on until the last one leaves, unless `force` is set. */
  async stop(options: { force?: boolean } = {}): Promise<{ stopped: boolean; users: number }> {
    if (!this.exists()) return { stopped: false, users: 0 };
    return this.locked(async (project) => {
      project.users.unpin();
      const users = project.users.count();
      const stopped = (users === 0 || options.force === true) && (await stopServer(project.folder, project.address));
      return { stopped, users };
    });
  }

  /** Reports on the server without starting it. The URL is the one that it has or will have. */
  status(): Promise<EmbeddedStatus> {
    return this.locked(({ folder, address, users }) => {
      const running = livingProcess(folder, 'server') !== undefined;
      if (running) address.link();
      return { running, pinned: running && users.isPinned(), users: users.count(), url: address.url };
    });
  }

  private exists(): boolean {
    return existsSync(join(this.projectDir, STATE_FOLDER));
  }

  private async locked<T>(work: (project: Project) => T | Promise<T>): Promise<T> {
    const folder = StateFolder.create(this.projectDir);
    return withLock(folder, async () => work({ folder, address: await Address.of(folder), users: new Users(folder) }));
  }
}

async function serve({ folder, address }: Project): Promise<void> {
  if (await isServing(folder, address)) return;
  const { startServer } = await import('./start-server.js');
  try {
    await startServer(folder, address);
  } catch (error) {
    await stopServer(folder, address);
    throw error;
  }
}

async function leave({ folder, address, users }: Project, name: string): Promise<void> {
  users.remove(name);
  // When the project has been moved or deleted, the watchdog stops its server.
  if (existsSync(folder.run)) await stopIfUnused(folder, address);
}
