import { resolve } from 'node:path';
import type { ArtifactLoader } from '../artifacts/loading/artifact-loader.js';
import { isPlatformClass } from '../artifacts/loading/java-exceptions.js';
import { displayPath, filesUnder, isFile, isFolder } from '../artifacts/loading/project-files.js';
import { draftOf, type JobDocument } from '../jsl/job-document.js';
import { artifactRefsOf, exceptionClassesOf, literalRefsOf } from '../jsl/job-elements.js';
import { outlineOf } from '../jsl/job-outline.js';
import { DefinitionError, type Problem } from '../model/errors/errors.js';
import type { JobDescription, JobSummary, ValidationResult } from '../model/jobs/job-summary.js';
import { NoSuchJobError } from '../model/errors/operator-errors.js';
import { didYouMean } from '../model/errors/suggestion.js';
import { checkArtifacts } from './check-artifacts.js';
import { JobFile } from './job-file.js';
import { JobIndex } from './job-index.js';

export interface JobCatalogOptions {
  readonly jobsDir: string;
  readonly projectDir: string;
  readonly artifacts: ArtifactLoader;
}

/** The jobs of a project, as its files are now. A broken file affects only its own job. */
export class JobCatalog {
  private readonly index: JobIndex;

  constructor(private readonly options: JobCatalogOptions) {
    this.index = new JobIndex(options.jobsDir, options.projectDir);
  }

  /** Sorted, broken jobs included. */
  names(): string[] {
    return [...new Set(this.index.all().map(({ name }) => name))];
  }

  has(name: string): boolean {
    return this.filesNamed(name).length > 0;
  }

  /** Throws a NoSuchJobError or a DefinitionError. */
  load(name: string): JobDocument {
    const files = this.requireFiles(name);
    const problems = problemsOf(files[0], files);
    const { document } = files[0].inspect();
    if (!document || problems.length > 0) throw new DefinitionError(problems);
    return document;
  }

  list(): JobSummary[] {
    const all = this.index.all();
    return all.filter((file, at) => file.name !== all[at - 1]?.name).map((file) => summaryOf(file, all));
  }

  /** Describes a broken job too. Throws a NoSuchJobError. */
  describe(name: string): JobDescription {
    const files = this.requireFiles(name);
    const summary = summaryOf(files[0], files);
    const { document } = files[0].inspect();
    const outline = document && summary.problems.length === 0 ? outlineOf(document) : null;
    return { ...summary, xml: files[0].text(), outline };
  }

  /** Checks jobs by name, files and folders by path, or with no arguments every job and batch.xml. */
  async validate(namesOrFiles: string[], { xmlOnly = false } = {}): Promise<ValidationResult[]> {
    const all = this.index.all();
    const results: ValidationResult[] = [];
    if (namesOrFiles.length === 0) {
      for (const file of all) results.push(await this.check(file, all, xmlOnly));
      return [...results, ...(await this.checkBatchXml(xmlOnly))];
    }
    for (const argument of namesOrFiles) results.push(...(await this.checkArgument(argument, all, xmlOnly)));
    return results;
  }

  private async checkArgument(argument: string, all: JobFile[], xmlOnly: boolean): Promise<ValidationResult[]> {
    const files = this.filesMeantBy(argument);
    if (files.length === 0) {
      const problem = { file: argument, code: 'NO_SUCH_JOB', message: this.noSuchJob(argument, 'job or file') };
      return [resultOf({ name: argument, file: argument }, [problem])];
    }
    const results: ValidationResult[] = [];
    for (const file of files) {
      const mappings = file.name === 'batch' ? await this.checkBatchXml(xmlOnly) : [];
      const own = mappings.find((result) => result.file === file.file);
      results.push(own ?? (await this.check(file, all, xmlOnly)));
    }
    return results;
  }

  private filesMeantBy(argument: string): JobFile[] {
    const { projectDir, jobsDir } = this.options;
    const paths = [resolve(argument), resolve(projectDir, argument), resolve(jobsDir, argument)];
    const path = paths.find(isFile);
    const named = this.filesNamed(argument);
    if (named.length > 0 && !(path && /\.xml$/i.test(argument))) return named;
    if (path) return [new JobFile(path, projectDir)];
    const folder = argument === '' ? undefined : paths.find(isFolder);
    const inFolder = folder ? filesUnder(folder, /(?<!^timers)\.xml$/i) : [];
    return inFolder.map((found) => new JobFile(found, projectDir)).filter((file) => file.isJob());
  }

  private async check(file: JobFile, all: JobFile[], xmlOnly: boolean): Promise<ValidationResult> {
    const { document, warnings } = file.inspect();
    const problems = problemsOf(file, all);
    for (const { ref, line } of document && !xmlOnly ? literalRefsOf(document) : []) {
      const message = await this.options.artifacts.problemWith(ref);
      if (message) problems.push({ file: file.file, line, code: 'UNRESOLVED_REF', message });
    }
    if (document?.root.name !== 'job') return resultOf(file, problems, warnings);
    const { artifacts } = this.options;
    const found = await checkArtifacts(artifacts, document, xmlOnly ? [] : artifactRefsOf(draftOf(document)));
    const classes = exceptionClassesOf(document).filter(({ name }) => !xmlOnly || isPlatformClass(name));
    const unmatched = artifacts.checkExceptionClasses(file.file, classes);
    return resultOf(file, [...problems, ...found.problems], [...warnings, ...found.warnings, ...unmatched]);
  }

  private async checkBatchXml(xmlOnly: boolean): Promise<ValidationResult[]> {
    const checked = await this.options.artifacts.checkBatchXml({ xmlOnly });
    return checked.map(({ file, problems }) => resultOf({ name: 'batch.xml', file }, problems));
  }

  private filesNamed(name: string): JobFile[] {
    return this.index.named(name.replace(/\.xml$/i, '').normalize());
  }

  private requireFiles(name: string): [JobFile, ...JobFile[]] {
    const [first, ...others] = this.filesNamed(name);
    if (!first) throw new NoSuchJobError(this.noSuchJob(name, 'job'));
    return [first, ...others];
  }

  private noSuchJob(name: string, kind: string): string {
    const { projectDir, jobsDir } = this.options;
    const missing = `There is no ${kind} ${JSON.stringify(name.slice(0, 200))}`;
    if (!isFolder(jobsDir)) return `${missing}: the folder ${jobsDir} does not exist. Create it, or set --jobs-dir.`;
    return `${missing} in ${displayPath(jobsDir, projectDir)}/.${adviceFor(name, this.index.all())}`;
  }
}

function adviceFor(name: string, all: JobFile[]): string {
  const names = all.map((file) => file.name);
  const byId = all.find((file) => file.inspect().document?.id === name);
  if (byId) return ` A job is started by its file's name, not its id. Did you mean "${byId.name}"?`;
  const simple = name.replace(/^.*[/\\]/, '').replace(/\.xml$/i, '');
  return didYouMean(simple, names) || " A job's name is its file's name without .xml.";
}

/** The file's own faults, and its clash with any namesake among `jobs`, if it is one of them. */
function problemsOf(file: JobFile, jobs: JobFile[]): Problem[] {
  const namesakes = jobs.filter(({ name }) => name === file.name).map((job) => job.file);
  if (namesakes.length < 2 || !namesakes.includes(file.file)) return [...file.inspect().problems];
  const message = `more than one file is job "${file.name}": ${namesakes.join(' and ')}. Rename all but one.`;
  return [{ file: file.file, code: 'DUPLICATE_JOB', message }, ...file.inspect().problems];
}

function summaryOf(file: JobFile, jobs: JobFile[]): JobSummary {
  const id = file.inspect().document?.id || null;
  return { name: file.name, id, file: file.file, problems: problemsOf(file, jobs) };
}

function resultOf(
  { name, file }: { name: string; file: string },
  problems: Problem[],
  warnings: readonly Problem[] = [],
): ValidationResult {
  return {
    name,
    file,
    valid: problems.length === 0,
    problems: problems.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0)),
    warnings: warnings.toSorted((a, b) => (a.line ?? Infinity) - (b.line ?? Infinity)),
  };
}
