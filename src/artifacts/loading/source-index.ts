import { parse } from 'node:path';
import { codeOf } from '../../model/errors/errors.js';
import { exportedNames, type ExportedNames } from './exported-names.js';
import { filesUnder, listingLifetime, stampOf } from './project-files.js';
import { readText } from './read-text.js';

/** A module under the jobs folder. */
export interface Source extends ExportedNames {
  readonly file: string;
  /** The file's name without its extension. */
  readonly stem: string;
  readonly text: string;
  readonly stamp: string | undefined;
}

const moduleFile = /(?<!\.(?:test|spec|d))\.[mc]?[jt]s$/;

/** Knows which modules under the jobs folder may hold a name, without running any. */
export class SourceIndex {
  private sources = new Map<string, Source>();
  private byName = new Map<string, Source[]>();
  private scannedAt = -Infinity;

  constructor(private readonly jobsDir: string) {}

  all(): Source[] {
    this.scanIfOld();
    return [...this.sources.values()];
  }

  /** The modules that seem to export this name, or whose file has it. */
  holding(name: string): readonly Source[] {
    this.scanIfOld();
    const isStale = ({ file, stamp }: Source): boolean => stampOf(file) !== stamp;
    if (this.byName.get(name)?.some(isStale)) this.scan();
    return this.byName.get(name) ?? [];
  }

  names(): string[] {
    this.scanIfOld();
    return [...this.byName.keys()];
  }

  scan(): void {
    const files = filesUnder(this.jobsDir, moduleFile);
    const present = new Set(files);
    // A .js file beside a .ts file of the same name is the compiler's copy of it.
    const originals = files.filter((file) => !/js$/.test(file) || !present.has(file.replace(/js$/, 'ts')));
    this.sources = new Map(originals.map((file) => [file, this.read(file)]));
    this.byName = new Map();
    for (const source of this.sources.values()) {
      for (const name of new Set([source.stem, ...source.names])) {
        this.byName.set(name, [...(this.byName.get(name) ?? []), source]);
      }
    }
    this.scannedAt = performance.now();
  }

  private scanIfOld(): void {
    if (performance.now() - this.scannedAt > listingLifetime) this.scan();
  }

  private read(file: string): Source {
    const stamp = stampOf(file);
    const known = this.sources.get(file);
    if (known && known.stamp === stamp) return known;
    const text = textOrNothing(file);
    return { file, stem: parse(file).name, text, stamp, ...exportedNames(text) };
  }
}

/** An unreadable file is still found by its name, and loading it then reports the reason. */
function textOrNothing(file: string): string {
  try {
    return readText(file);
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return '';
  }
}
