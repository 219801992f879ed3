import { filesUnder, listingLifetime } from '../artifacts/loading/project-files.js';
import { JobFile, jobNameOf } from './job-file.js';

const reservedNames = new Set(['batch', 'timers']);

/** The job files under the jobs folder, by name. */
export class JobIndex {
  private paths = new Map<string, string[]>();
  private readonly files = new Map<string, JobFile>();
  private scannedAt = -Infinity;

  constructor(
    private readonly jobsDir: string,
    private readonly projectDir: string,
  ) {}

  /** Every job file as it is now, sorted by name. */
  all(): JobFile[] {
    this.scan();
    return [...this.paths.keys()].sort().flatMap((name) => this.listed(name));
  }

  /** The job files with this name: one, unless the project is at fault. */
  named(name: string): JobFile[] {
    const isRecent = performance.now() - this.scannedAt < listingLifetime;
    if (isRecent && this.paths.get(name)?.every((path) => this.files.get(path)?.isCurrent())) {
      const jobs = this.listed(name, false);
      if (jobs.length > 0) return jobs;
    }
    this.scan();
    return this.listed(name);
  }

  private listed(name: string, recheck = true): JobFile[] {
    return (this.paths.get(name) ?? []).map((path) => this.fileAt(path, recheck)).filter((file) => file.isJob());
  }

  private fileAt(path: string, recheck: boolean): JobFile {
    const known = this.files.get(path);
    const file = known && (!recheck || known.isCurrent()) ? known : new JobFile(path, this.projectDir);
    this.files.set(path, file);
    return file;
  }

  private scan(): void {
    const found = new Set(filesUnder(this.jobsDir, /\.xml$/i));
    this.paths = new Map();
    for (const path of found) {
      const name = jobNameOf(path);
      if (!reservedNames.has(name)) this.paths.set(name, [...(this.paths.get(name) ?? []), path]);
    }
    for (const path of this.files.keys()) if (!found.has(path)) this.files.delete(path);
    this.scannedAt = performance.now();
  }
}
