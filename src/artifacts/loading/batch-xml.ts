import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DefinitionError, messageOf, type Problem } from '../../model/errors/errors.js';
import { readXml, type XmlElement } from '../../xml/read-xml.js';
import { displayPath, stampOf } from './project-files.js';
import { readText } from './read-text.js';

/** A `<ref>` of batch.xml. */
export interface RefMapping {
  /** A class name or a module path. */
  readonly target: string;
  readonly file: string;
  readonly line: number;
}

/** What the project's batch.xml files say. */
export interface RefMappings {
  readonly files: readonly string[];
  readonly mappings: ReadonlyMap<string, RefMapping>;
  readonly problems: readonly Problem[];
  /** The refs that a fault touches. Every other ref works as if the fault were not there. */
  readonly faulty: ReadonlyMap<string, Problem>;
}

/** Reads jobs/batch.xml and jobs/META-INF/batch.xml, again whenever one changes. */
export class BatchXml {
  private readonly paths: string[];
  private cached: { stamp: string; content: RefMappings } | undefined;

  constructor(
    jobsDir: string,
    private readonly projectDir: string,
  ) {
    this.paths = [join(jobsDir, 'batch.xml'), join(jobsDir, 'META-INF', 'batch.xml')];
  }

  current(): RefMappings {
    const stamps = this.paths.map(stampOf);
    const stamp = stamps.join();
    if (this.cached?.stamp !== stamp) {
      const content = new MappingCollector();
      for (const path of this.paths.filter((_, index) => stamps[index])) {
        content.read(path, displayPath(path, this.projectDir));
      }
      this.cached = { stamp, content };
    }
    return this.cached.content;
  }
}

class MappingCollector implements RefMappings {
  readonly files: string[] = [];
  readonly mappings = new Map<string, RefMapping>();
  readonly problems: Problem[] = [];
  readonly faulty = new Map<string, Problem>();

  read(path: string, file: string): void {
    this.files.push(file);
    let mentioned: string[] = [];
    try {
      mentioned = [...readText(path).matchAll(/\bid\s*=\s*["']?([^"'\s<>]+)/g)].map((match) => match[1] ?? '');
      const root = readXml(readFileSync(path), file);
      if (root.name === 'batch-artifacts') for (const element of root.children) this.add(element, file);
      else this.report(mentioned, file, root.line, `the root is <${root.name}>, but must be <batch-artifacts>.`);
    } catch (error) {
      const fault = error instanceof DefinitionError ? error.problems[0] : undefined;
      this.report(mentioned, file, fault?.line, fault?.message ?? messageOf(error));
    }
  }

  private add({ name, attributes, line }: XmlElement, file: string): void {
    const id = attributes.id?.trim() ?? '';
    const target = attributes.class?.trim() ?? '';
    const earlier = this.mappings.get(id);
    if (name !== 'ref' || id === '' || target === '') {
      this.report([id], file, line, `this <${name}> is not a mapping. Write <ref id="myRef" class="MyClass"/>.`);
    } else if (earlier && earlier.target !== target) {
      this.report([id], file, line, `ref "${id}" is already mapped at ${earlier.file}:${earlier.line}. Remove one.`);
    } else this.mappings.set(id, { target, file, line });
  }

  private report(refs: string[], file: string, line: number | undefined, message: string): void {
    const problem = { file, line, code: 'INVALID_BATCH_XML', message };
    this.problems.push(problem);
    for (const ref of refs) this.faulty.set(ref, problem);
  }
}
