import { sep } from 'node:path';
import { BatchRuntimeError, type Problem } from '../../model/errors/errors.js';
import type { ArtifactClass } from '../interfaces/artifact-class.js';
import { exportedClasses } from './exported-classes.js';
import { ModuleError } from './modules/module-error.js';
import { displayPath } from './project-files.js';
import { spellingsOf } from './ref-forms.js';
import { SourceIndex, type Source } from './source-index.js';

/** A class that a module under the jobs folder exports. */
export interface NamedClass {
  /** A ref that finds it. */
  readonly name: string;
  readonly file: string;
  readonly value: ArtifactClass;
}

/** Finds classes under the jobs folder by name. It runs only the modules that can hold the name. */
export class FolderClasses {
  readonly index: SourceIndex;

  constructor(
    jobsDir: string,
    private readonly projectDir: string,
  ) {
    this.index = new SourceIndex(jobsDir);
  }

  async find(ref: string): Promise<ArtifactClass | undefined> {
    for (const name of spellingsOf(ref)) {
      const found = await this.findAmong(this.index.holding(name), name, ref);
      if (found) return found;
    }
    return undefined;
  }

  /** Looks in the modules with an `export *`. Any of them may hold any name, so a broken one proves nothing. */
  async findReexported(ref: string): Promise<ArtifactClass | undefined> {
    const barrels = this.index.all().filter(({ reexportsAll }) => reexportsAll);
    const classes = await this.classesOf(barrels, () => undefined);
    return classes.find(({ name }) => spellingsOf(ref).includes(name))?.value;
  }

  /** Each class of these modules, once. */
  async classesOf(sources: readonly Source[], onBroken: (problem: Problem) => void): Promise<NamedClass[]> {
    const classes = new Map<ArtifactClass, NamedClass>();
    for (const source of sources) {
      const exported = await this.load(source, (error) => onBroken(error.problem));
      for (const [exportName, value] of exported) {
        const defaultName = source.names.has(value.name) ? value.name : source.stem;
        const name = exportName === 'default' ? defaultName : exportName;
        if (!classes.has(value)) classes.set(value, { name, file: this.shown(source), value });
      }
    }
    return [...classes.values()];
  }

  private async findAmong(sources: readonly Source[], name: string, ref: string): Promise<ArtifactClass | undefined> {
    const found = new Map<ArtifactClass, Source>();
    const failures: ModuleError[] = [];
    for (const source of inPackageFolder(sources, ref)) {
      const classes = await this.load(source, (error) => failures.push(error));
      const byDefault = classes.get('default');
      const value = classes.get(name) ?? (source.stem === name || byDefault?.name === name ? byDefault : undefined);
      if (value && !found.has(value)) found.set(value, source);
    }
    if (found.size > 1) throw this.ambiguous(ref, [...found.values()]);
    if (found.size === 0 && failures[0]) throw failures[0];
    return [...found.keys()][0];
  }

  private async load(source: Source, onBroken: (error: ModuleError) => void): Promise<Map<string, ArtifactClass>> {
    try {
      return await exportedClasses(source.file, this.projectDir);
    } catch (error) {
      if (!(error instanceof ModuleError)) throw error;
      onBroken(error);
      return new Map();
    }
  }

  private ambiguous(ref: string, sources: Source[]): BatchRuntimeError {
    const files = sources.map((source) => this.shown(source));
    return new BatchRuntimeError(
      'ARTIFACT_AMBIGUOUS',
      `ref "${ref}" could mean a class in ${files.join(' or in ')}. Rename one, or use its path as the ref.`,
    );
  }

  private shown({ file }: Source): string {
    return displayPath(file, this.projectDir);
  }
}

/** Of several classes called `Load`, `com.acme.Load` means the one in com/acme/, if there is one. */
function inPackageFolder(sources: readonly Source[], ref: string): readonly Source[] {
  if (sources.length < 2 || !ref.includes('.')) return sources;
  const folder = ['', ...ref.split('.').slice(0, -1), ''].join(sep);
  const inside = sources.filter(({ file }) => file.slice(0, file.lastIndexOf(sep) + 1).endsWith(folder));
  return inside.length > 0 ? inside : sources;
}
