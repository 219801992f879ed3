import { resolve } from 'node:path';
import type { JobCode } from '../artifacts/interfaces/job-code.js';
import type { ArtifactLoader } from '../artifacts/loading/artifact-loader.js';
import { isPlatformClass } from '../artifacts/loading/java-exceptions.js';
import { displayPath, filesUnder, isFile, isFolder } from '../artifacts/loading/project-files.js';
import { draftOf, type JobDocument } from '../jsl/job-document.js';
import { artifactRefsOf, exceptionClassesOf, literalRefsOf } from '../jsl/inspection/job-elements.js';
import { outlineOf } from '../jsl/inspection/job-outline.js';
import { acceptParameters, type Exemptions } from '../jsl/parameters/accept-parameters.js';
import { shownParameters } from '../jsl/parameters/shown-parameters.js';
import { BatchRuntimeError, DefinitionError, type Problem } from '../model/errors/errors.js';
import type { JobParameters } from '../model/executions/execution.js';
import { normalJobName } from '../model/jobs/job-name.js';
import type { JobDescription, JobSummary, ValidationResult } from '../model/jobs/job-summary.js';
import { NoSuchJobError } from '../model/errors/operator-errors.js';
import { didYouMean } from '../model/errors/suggestion.js';
import { checkArtifacts, checkNamedArtifacts } from './check-artifacts.js';
import { jobModuleEnding } from './job-file.js';
import { JobIndex, sourceAt } from './job-index.js';
import type { JobSource, SourceInspection } from './job-source.js';

export interface JobCatalogOptions {
  readonly jobsDir: string;
  readonly projectDir: string;
  readonly artifacts: ArtifactLoader;
  /** The jobs of the `jobs` option. */
  readonly given?: readonly JobSource[];
}

/** How many job modules are loaded at once for a listing. Each takes a process. */
const modulesAtOnce = 4;
const codeVersionsKept = 32;

/** The jobs of a project, as its files are now. A broken file affects only its own job. */
export class JobCatalog {
  private readonly index: JobIndex;
  private readonly codeVersions = new Map<string, JobCode>();

  constructor(private readonly options: JobCatalogOptions) {
    this.index = new JobIndex(options.jobsDir, options.projectDir, options.given);
  }

  /** Sorted, broken jobs included. */
  names(): string[] {
    return [...new Set(this.index.all().map(({ name }) => name))];
  }

  has(name: string): boolean {
    return this.filesNamed(name).length > 0;
  }

  /** The job under whose name this one keeps its marks: its own, but for those that the test kit makes. */
  jobOfMarks(name: string): string {
    return name;
  }

  /** Whether marks may be kept under this name. */
  hasMarksOf(name: string): boolean {
    return this.has(name);
  }

  /**
   * Learns what a job's module defines, or with no name what all do. `load` and `describe` would otherwise hold up
   * this process to learn it.
   */
  async refresh(name?: string): Promise<void> {
    await (name === undefined ? refreshAll(this.index.all(), false) : refreshAll(this.filesNamed(name), true));
  }

  /** Whether `load` would answer at once. */
  isKnown(name: string): boolean {
    return this.filesNamed(name).every((file) => knownOf(file) !== undefined);
  }

  /** The code of a typed job, in the version that its XML names. A run never mixes two versions. */
  readonly findCode = async (written: string): Promise<JobCode> => {
    const [, version, name = ''] = /^([^/]*)\/(.*)$/s.exec(written) ?? [];
    const earlier = this.codeVersions.get(written);
    const file = this.filesNamed(name).find((source) => source.code !== undefined);
    const current = await file?.code?.().catch((error: unknown) => {
      if (!earlier) throw error;
    });
    const code = current && current.version === version ? current : earlier;
    if (!code) {
      const message = file
        ? `${file.file} has changed since this run began, and this process has only the new version. Restart the run to go on with that. If it has not, make sure that it defines the same steps each time it is loaded.`
        : `The job "${name}" is written in code that this process does not have. Restart the run where the job is.`;
      throw new BatchRuntimeError('JOB_CHANGED', message);
    }
    this.codeVersions.delete(written);
    this.codeVersions.set(written, code);
    for (const old of [...this.codeVersions.keys()].slice(0, -codeVersionsKept)) this.codeVersions.delete(old);
    return code;
  };

  /** What is wrong with the built-ins and other refs of a typed job. */
  async problemsInCode(name: string): Promise<Problem[]> {
    const { document, named } = this.filesNamed(name)[0]?.inspect() ?? {};
    return document && named ? (await checkNamedArtifacts(this.options.artifacts, document.file, named)).problems : [];
  }

  /** Throws a NoSuchJobError or a DefinitionError. */
  load(name: string): JobDocument {
    const files = this.requireFiles(name);
    const { document } = files[0].inspect();
    const problems = problemsOf(files[0], files);
    if (!document || problems.length > 0) throw new DefinitionError(problems);
    return document;
  }

  /** Throws an InvalidInputError if the job would refuse these. A job that is missing or faulty refuses none. */
  checkParameters(name: string, given: JobParameters, exemptions: Exemptions): void {
    const { document, problems } = this.filesNamed(name)[0]?.inspect() ?? {};
    if (document && problems?.length === 0) acceptParameters(name, draftOf(document), given, exemptions);
  }

  /** Loads no job module, so it has the problems of only those that are known. */
  list(): JobSummary[] {
    const all = this.index.all();
    return all.filter((file, at) => file.name !== all[at - 1]?.name).map((file) => summaryOf(file, all));
  }

  /** Describes a broken job too. Throws a NoSuchJobError. */
  describe(name: string): JobDescription {
    const files = this.requireFiles(name);
    const { document } = files[0].inspect();
    const summary = summaryOf(files[0], files);
    const outline = document && summary.problems.length === 0 ? outlineOf(document) : null;
    return { ...summary, xml: files[0].text(), outline };
  }

  /** Checks jobs by name, files and folders by path, or with no arguments every job and batch.xml. */
  async validate(namesOrFiles: string[], { xmlOnly = false } = {}): Promise<ValidationResult[]> {
    const all = this.index.all();
    const results: ValidationResult[] = [];
    if (namesOrFiles.length === 0) {
      if (!xmlOnly) await refreshAll(all, true);
      for (const file of all) results.push(await this.check(file, all, xmlOnly));
      return [...results, ...(await this.checkBatchXml(xmlOnly))];
    }
    for (const argument of namesOrFiles) results.push(...(await this.checkArgument(argument, all, xmlOnly)));
    return results;
  }

  private async checkArgument(argument: string, all: JobSource[], xmlOnly: boolean): Promise<ValidationResult[]> {
    const files = this.filesMeantBy(argument);
    if (files.length === 0) {
      const problem = { file: argument, code: 'NO_SUCH_JOB', message: this.noSuchJob(argument, 'job or file') };
      return [resultOf({ name: argument, file: argument }, [problem])];
    }
    const results: ValidationResult[] = [];
    if (!xmlOnly) await refreshAll(files, true);
    for (const file of files) {
      const mappings = file.name === 'batch' ? await this.checkBatchXml(xmlOnly) : [];
      const own = mappings.find((result) => result.file === file.file);
      results.push(own ?? (await this.check(file, all, xmlOnly)));
    }
    return results;
  }

  private filesMeantBy(argument: string): JobSource[] {
    const { projectDir, jobsDir } = this.options;
    const paths = [resolve(argument), resolve(projectDir, argument), resolve(jobsDir, argument)];
    const path = paths.find(isFile);
    const named = this.filesNamed(argument);
    if (named.length > 0 && !(path && /\.xml$/i.test(argument))) return named;
    if (path) return [sourceAt(path, projectDir)];
    const folder = argument === '' ? undefined : paths.find(isFolder);
    const inFolder = folder ? filesUnder(folder, /(?<!^timers)\.xml$/i) : [];
    const modules = folder ? filesUnder(folder, jobModuleEnding) : [];
    return [...inFolder, ...modules].map((found) => sourceAt(found, projectDir)).filter((file) => file.isJob());
  }

  private async check(file: JobSource, all: JobSource[], xmlOnly: boolean): Promise<ValidationResult> {
    if (xmlOnly && file.refresh) {
      const message = 'a job module is code, and is not loaded when only XML is checked.';
      return resultOf(file, clashOf(file, all), [{ file: file.file, code: 'MODULE_NOT_CHECKED', message }]);
    }
    const { document, warnings, named } = file.inspect();
    const problems = problemsOf(file, all);
    if (document && named) {
      const found = await checkNamedArtifacts(this.options.artifacts, document.file, xmlOnly ? [] : named);
      return resultOf(file, [...problems, ...found.problems], [...warnings, ...found.warnings]);
    }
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

  private filesNamed(name: string): JobSource[] {
    return this.index.named(normalJobName(name));
  }

  private requireFiles(name: string): [JobSource, ...JobSource[]] {
    const [first, ...others] = this.filesNamed(name);
    if (!first) throw new NoSuchJobError(this.noSuchJob(name, 'job'));
    return [first, ...others];
  }

  private noSuchJob(name: string, kind: string): string {
    const { projectDir, jobsDir } = this.options;
    const missing = `There is no ${kind} ${JSON.stringify(name.slice(0, 200))}`;
    const given = this.options.given ?? [];
    if (given.length > 0) {
      const names = this.names();
      return `${missing}.${didYouMean(name, names) || ` The jobs are ${names.slice(0, 20).join(', ')}.`}`;
    }
    if (!isFolder(jobsDir)) return `${missing}: the folder ${jobsDir} does not exist. Create it, or set --jobs-dir.`;
    return `${missing} in ${displayPath(jobsDir, projectDir)}/.${adviceFor(name, this.index.all())}`;
  }
}

function adviceFor(name: string, all: JobSource[]): string {
  const names = all.map((file) => file.name);
  const byId = all.find((file) => knownOf(file)?.document?.id === name);
  if (byId) return ` A job is started by its file's name, not its id. Did you mean "${byId.name}"?`;
  const simple = name.replace(/^.*[/\\]/, '').replace(/\.(xml|job(\.m?[jt]s)?)$/i, '');
  return didYouMean(simple, names) || " A job's name is its file's name without .xml.";
}

async function refreshAll(files: readonly JobSource[], insist: boolean): Promise<void> {
  const waiting = files.filter((file) => file.refresh !== undefined);
  const takeTurns = async (): Promise<void> => {
    for (let file = waiting.shift(); file; file = waiting.shift()) await file.refresh?.(insist);
  };
  if (waiting.length > 0) await Promise.all(Array.from({ length: modulesAtOnce }, takeTurns));
}

function knownOf(file: JobSource): SourceInspection | undefined {
  return file.known ? file.known() : file.inspect();
}

function problemsOf(file: JobSource, jobs: JobSource[]): Problem[] {
  return [...clashOf(file, jobs), ...(knownOf(file)?.problems ?? [])];
}

/** The file's clash with any namesake among `jobs`, if it is one of them. */
function clashOf(file: JobSource, jobs: JobSource[]): Problem[] {
  const namesakes = jobs.filter(({ name }) => name === file.name).map((job) => job.file);
  if (namesakes.length < 2 || !namesakes.includes(file.file)) return [];
  const message = `more than one file is job "${file.name}": ${namesakes.join(' and ')}. Rename all but one.`;
  return [{ file: file.file, code: 'DUPLICATE_JOB', message }];
}

function summaryOf(file: JobSource, jobs: JobSource[]): JobSummary {
  const id = file.code ? file.name : file.inspect().document?.id || null;
  return {
    name: file.name,
    id,
    file: file.file,
    problems: problemsOf(file, jobs),
    parameters: shownParameters(knownOf(file)?.document),
  };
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
