import { readFileSync } from 'node:fs';
import type { JobCode } from '../artifacts/interfaces/job-code.js';
import { displayPath, stampOf } from '../artifacts/loading/project-files.js';
import { Redactor } from '../model/secrets/redactor.js';
import { jobNameOf } from './job-file.js';
import { inspectTranslation, type JobSource, type SourceInspection } from './job-source.js';
import { type ModuleReport, type ModuleRequest, reportOnSync, reportOn } from './module-report.js';

/** A failure may have a cause that no file shows, such as a missing package, so it is believed only this long. */
const failureLifetime = { insisting: 1000, listing: 30_000 };

interface Finding {
  readonly report: ModuleReport;
  readonly inspection: SourceInspection;
  readonly at: number;
}

/** One version of a `NAME.job.ts`. A child process tells what it defines, and only a process that runs the job loads it. */
export class JobModule implements JobSource {
  readonly name: string;
  readonly file: string;
  readonly #request: ModuleRequest;
  readonly #stamp: string | undefined;
  #isJob: boolean | undefined;
  #finding: Finding | undefined;
  #loading: Promise<void> | undefined;

  constructor(path: string, projectDir: string) {
    this.name = jobNameOf(path);
    this.file = displayPath(path, projectDir);
    this.#request = { path, projectDir, name: this.name, file: this.file };
    this.#stamp = stampOf(path);
  }

  isCurrent(): boolean {
    return stampOf(this.#request.path) === this.#stamp;
  }

  /** False for a file that only happens to have such a name, and holds an artifact. One that cannot be read is a broken job. */
  isJob(): boolean {
    try {
      this.#isJob ??= mayDefineJob(readFileSync(this.#request.path, 'utf8'));
    } catch {
      this.#isJob = true;
    }
    return this.#isJob;
  }

  known(): SourceInspection | undefined {
    const stamps = Object.entries(this.#finding?.report.stamps ?? {});
    return stamps.every(([path, stamp]) => (stampOf(path) ?? null) === stamp) ? this.#finding?.inspection : undefined;
  }

  inspect(): SourceInspection {
    return this.known() ?? this.#keep(reportOnSync(this.#request));
  }

  text(): string {
    return this.inspect().document?.xml ?? '';
  }

  async refresh(insist: boolean): Promise<void> {
    const finding = this.known() && this.#finding;
    if (!finding) return this.#load();
    if (!('failure' in finding.report)) return;
    const blocks = finding.report.failure.code === 'MODULE_TIMEOUT';
    if (performance.now() - finding.at < failureLifetime[insist && !blocks ? 'insisting' : 'listing']) return;
    // No one waits a second time for a module that blocks.
    if (blocks) void this.#load();
    else await this.#load();
  }

  async code(): Promise<JobCode> {
    const { loadJobModule } = await import('./load-job-module.js');
    return (await loadJobModule(this.#request.path, this.name, this.#request.projectDir)).code;
  }

  #load(): Promise<void> {
    return (this.#loading ??= reportOn(this.#request).then((report) => {
      this.#loading = undefined;
      this.#keep(report);
    }));
  }

  #keep(report: ModuleReport): SourceInspection {
    const inspection =
      'failure' in report
        ? { problems: new Redactor().redactProblems([report.failure]), warnings: [] }
        : inspectTranslation(report.translation);
    this.#finding = { report, inspection, at: performance.now() };
    return inspection;
  }
}

function mayDefineJob(source: string): boolean {
  return source.includes('defineJob') || !/\bclass\b/.test(source);
}
