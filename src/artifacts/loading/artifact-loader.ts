import { BatchRuntimeError, DefinitionError, messageOf, type Problem } from '../../model/errors/errors.js';
import { didYouMean } from '../../model/errors/suggestion.js';
import type { ArtifactClass } from '../interfaces/artifact-class.js';
import type { ArtifactContext, ArtifactFactory } from '../interfaces/artifact-context.js';
import { BatchXml } from './batch-xml.js';
import { FolderClasses, type NamedClass } from './folder-classes.js';
import { isPlatformClass, needsNamesake, shortNamesOf } from './java-exceptions.js';
import { moduleClass } from './module-class.js';
import { displayPath } from './project-files.js';
import type { PropertyDeclarations } from '../properties/property-declarations.js';
import { isNamedRef, spellingsOf } from './ref-forms.js';

export interface ArtifactLoaderOptions {
  readonly jobsDir: string;
  readonly projectDir: string;
  readonly artifactFactory?: ArtifactFactory;
  readonly builtins: Readonly<Record<string, () => Promise<ArtifactClass>>>;
}

export interface CreateOptions {
  /** For a ref from outside: no path or package is loaded unless batch.xml maps it. */
  readonly namedOnly?: boolean;
  /** Gets what the class declares, before its constructor runs. */
  readonly check?: (declarations: PropertyDeclarations) => void;
  /** For an artifact that a typed job holds. The ref is then only what a test's fake may call it. */
  readonly make?: () => object | Promise<object>;
}

/** Turns a ref into an instance, by the first that knows it: the factory, batch.xml, jobs/, a built-in, a module. */
export class ArtifactLoader {
  private readonly batchXml: BatchXml;
  private readonly folder: FolderClasses;

  constructor(private readonly options: ArtifactLoaderOptions) {
    this.batchXml = new BatchXml(options.jobsDir, options.projectDir);
    this.folder = new FolderClasses(options.jobsDir, options.projectDir);
  }

  get hasFactory(): boolean {
    return this.options.artifactFactory !== undefined;
  }

  /** A new instance. */
  async create(
    ref: string,
    context: ArtifactContext,
    { namedOnly = false, check, make }: CreateOptions = {},
  ): Promise<object> {
    if (make) return make();
    const made = await this.options.artifactFactory?.(ref, context);
    if (made) return made;
    const found = await this.classFor(ref, namedOnly);
    if (found.declaredProperties) check?.(found.declaredProperties);
    return new found(context);
  }

  /** The properties that a ref's class declares. A ref that cannot be resolved has none, and `problemWith` says why. */
  async declarationsOf(ref: string, { namedOnly = false } = {}): Promise<PropertyDeclarations | undefined> {
    // A factory's refs are its own, and must not be tried as packages.
    const found = await this.classFor(ref, namedOnly || this.hasFactory).catch(() => undefined);
    return found?.declaredProperties;
  }

  /** Warnings of the Java classes among a job's `<include>` and `<exclude>` that no error of this project can match. */
  checkExceptionClasses(file: string, classes: readonly { name: string; line: number }[]): Problem[] {
    const isMentioned = (name: string): boolean =>
      this.folder.index.all().some(({ text }) => shortNamesOf(name).some((short) => text.includes(short)));
    // A factory's classes are not under the jobs folder.
    const unmatched = classes.filter(
      ({ name }) => needsNamesake(name) && (isPlatformClass(name) || !this.hasFactory) && !isMentioned(name),
    );
    const folder = displayPath(this.options.jobsDir, this.options.projectDir);
    return unmatched.map(({ name, line }) => ({
      file,
      line,
      code: 'UNMATCHED_EXCEPTION_CLASS',
      message:
        `"${name}" matches no error: it is a Java class, and no code under ${folder}/ has its name. ` +
        'Name an error class such as BadRecordError, a code such as code:23505 or code:ENOENT, or Error for all.',
    }));
  }

  /** Why a ref cannot be resolved. Nothing is instantiated, so with a factory any ref may be good. */
  async problemWith(ref: string, { namedOnly = false } = {}): Promise<string | undefined> {
    if (this.options.artifactFactory) return undefined;
    return this.classFor(ref, namedOnly).then(() => undefined, messageOf);
  }

  /** Whether batch.xml, the jobs folder or a built-in knows the ref, be its module broken or not. */
  async has(ref: string): Promise<boolean> {
    const { mappings, faulty } = this.batchXml.current();
    if (mappings.has(ref) || faulty.has(ref)) return true;
    try {
      return (await this.find(ref, true)) !== undefined;
    } catch (error) {
      if (error instanceof BatchRuntimeError) return true;
      throw error;
    }
  }

  /** The classes under the jobs folder, from only those files whose text has `mentioning`. Broken files are left out. */
  async classes(mentioning = '', onBroken: (problem: Problem) => void = () => undefined): Promise<NamedClass[]> {
    this.folder.index.scan();
    const sources = this.folder.index.all().filter(({ text }) => text.includes(mentioning));
    return this.folder.classesOf(sources, onBroken);
  }

  /** The project's batch.xml files and their faults. Unless `xmlOnly`, a class that cannot be found is one. */
  async checkBatchXml({ xmlOnly = false } = {}): Promise<{ file: string; problems: Problem[] }[]> {
    const { files, mappings, problems } = this.batchXml.current();
    const all = [...problems];
    for (const { target, file, line } of xmlOnly || this.options.artifactFactory ? [] : mappings.values()) {
      const message = await this.require(target, false).then(() => undefined, messageOf);
      if (message) all.push({ file, line, code: 'UNRESOLVED_REF', message });
    }
    return files.map((file) => ({ file, problems: all.filter((problem) => problem.file === file) }));
  }

  private async classFor(ref: string, namedOnly: boolean): Promise<ArtifactClass> {
    const { mappings, faulty } = this.batchXml.current();
    const fault = faulty.get(ref);
    if (fault) throw new DefinitionError([fault]);
    const mapping = mappings.get(ref);
    if (!mapping) return this.require(ref, namedOnly);
    const found = await this.find(mapping.target, false);
    if (found) return found;
    throw this.notFound(
      mapping.target,
      `${mapping.file}:${mapping.line} maps ref "${ref}" to "${mapping.target}", which`,
    );
  }

  private async require(ref: string, namedOnly: boolean): Promise<ArtifactClass> {
    const found = await this.find(ref, namedOnly);
    if (found) return found;
    if (!namedOnly || isNamedRef(ref)) throw this.notFound(ref, `ref "${ref}"`);
    const message = `ref "${ref}" is a path, but only a name is allowed here. Give the module a name in batch.xml.`;
    throw new BatchRuntimeError('ARTIFACT_NOT_FOUND', message);
  }

  private async find(ref: string, namedOnly: boolean): Promise<ArtifactClass | undefined> {
    const { builtins, projectDir, jobsDir } = this.options;
    const asModule = async (): Promise<ArtifactClass | undefined> =>
      namedOnly ? undefined : moduleClass(ref, projectDir, jobsDir);
    if (!isNamedRef(ref)) return asModule();
    const known = (await this.folder.find(ref)) ?? (Object.hasOwn(builtins, ref) ? await builtins[ref]?.() : undefined);
    if (known) return known;
    this.folder.index.scan();
    return (await this.folder.find(ref)) ?? (await this.folder.findReexported(ref)) ?? asModule();
  }

  private notFound(ref: string, subject: string): BatchRuntimeError {
    const { builtins, projectDir, jobsDir } = this.options;
    const folder = displayPath(jobsDir, projectDir);
    const message = isNamedRef(ref)
      ? `${subject} is not a class under ${folder}/, a built-in or a package.${this.adviceFor(ref, Object.keys(builtins))}`
      : `${subject} is not a file in ${projectDir} or in ${folder}/, nor an installed package.`;
    const factory = this.hasFactory ? ' Nor does the artifactFactory, or a provider in NestJS, make it.' : '';
    return new BatchRuntimeError('ARTIFACT_NOT_FOUND', message + factory);
  }

  private adviceFor(ref: string, builtins: string[]): string {
    const spellings = spellingsOf(ref);
    const simple = ref.slice(ref.lastIndexOf('.') + 1);
    const declared = (text: string): boolean => spellings.some((name) => text.includes(`class ${name} `));
    const near = this.folder.index.all().find(({ stem, text }) => spellings.includes(stem) || declared(text));
    if (near) return ` ${displayPath(near.file, this.options.projectDir)} does not export it: add "export default".`;
    const others = [...this.batchXml.current().mappings.keys(), ...this.folder.index.names(), ...builtins];
    const candidates = others.filter((name) => name !== simple);
    return didYouMean(simple, candidates) || ' Export a class of that name, or map the ref in batch.xml.';
  }
}
