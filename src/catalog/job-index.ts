import { filesUnder, listingLifetime } from '../artifacts/loading/project-files.js';
import { JobFile, jobModuleEnding, jobNameOf } from './job-file.js';
import { JobModule } from './job-module.js';
import type { JobSource } from './job-source.js';

const reservedNames = new Set(['batch', 'timers']);
const jobFile = /\.[xX][mM][lL]$|.\.job\.m?[jt]s$/;

/** The job files under the jobs folder, and the jobs given in code, by name. */
export class JobIndex {
  private paths = new Map<string, string[]>();
  private readonly files = new Map<string, JobFile | JobModule>();
  private scannedAt = -Infinity;

  constructor(
    private readonly jobsDir: string,
    private readonly projectDir: string,
    private readonly given: readonly JobSource[] = [],
  ) {}

  /** Every job file as it is now, sorted by name. */
  all(): JobSource[] {
    this.scan();
    const names = new Set([...this.paths.keys(), ...this.given.map(({ name }) => name)]);
    return [...names].sort().flatMap((name) => this.listed(name));
  }

  /** The job files with this name: one, unless the project is at fault. */
  named(name: string): JobSource[] {
    const isRecent = performance.now() - this.scannedAt < listingLifetime;
    if (isRecent && (this.paths.get(name) ?? []).every((path) => this.files.get(path)?.isCurrent())) {
      const jobs = this.listed(name, false);
      if (jobs.length > 0) return jobs;
    }
    this.scan();
    return this.listed(name);
  }

  private listed(name: string, recheck = true): JobSource[] {
    const files = (this.paths.get(name) ?? []).map((path) => this.fileAt(path, recheck));
    return [...this.given.filter((job) => job.name === name), ...files.filter((file) => file.isJob())];
  }

  private fileAt(path: string, recheck: boolean): JobFile | JobModule {
    const known = this.files.get(path);
    const file = known && (!recheck || known.isCurrent()) ? known : sourceAt(path, this.projectDir);
    this.files.set(path, file);
    return file;
  }

  private scan(): void {
    const found = new Set(filesUnder(this.jobsDir, jobFile));
    this.paths = new Map();
    for (const path of found) {
      const name = jobNameOf(path);
      // A .js file beside a .ts file of the same name is the compiler's copy of it.
      const isCopy = path.endsWith('js') && found.has(path.replace(/js$/, 'ts'));
      const isReserved = reservedNames.has(name) && !jobModuleEnding.test(path);
      if (!isCopy && !isReserved) this.paths.set(name, [...(this.paths.get(name) ?? []), path]);
    }
    for (const path of this.files.keys()) if (!found.has(path)) this.files.delete(path);
    this.scannedAt = performance.now();
  }
}

export function sourceAt(path: string, projectDir: string): JobFile | JobModule {
  return jobModuleEnding.test(path) ? new JobModule(path, projectDir) : new JobFile(path, projectDir);
}
