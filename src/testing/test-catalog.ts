import { codeProperty, slotProperty } from '../artifacts/interfaces/job-code.js';
import { JobCatalog } from '../catalog/job-catalog.js';
import { draftOf, type JobDocument, parseJob } from '../jsl/job-document.js';
import { artifactRefsOf, literalRefsOf } from '../jsl/inspection/job-elements.js';

const aloneJob = 'test';

/** The project's jobs, and those that the kit makes to run one step or one artifact. */
export class TestCatalog extends JobCatalog {
  readonly #made = new Map<string, JobDocument>();

  add(name: string, xml: string, file: string): void {
    this.#made.set(name, parseJob(xml, file));
  }

  override has(name: string): boolean {
    return this.#made.has(name) || super.has(name);
  }

  override load(name: string): JobDocument {
    return this.#made.get(name) ?? super.load(name);
  }

  /** A step that runs alone has its job's marks, and an artifact that runs alone those of the job `test`. */
  override jobOfMarks(name: string): string {
    return this.#made.has(name) ? name.slice(0, name.lastIndexOf('#')) || aloneJob : name;
  }

  override hasMarksOf(name: string): boolean {
    return name === aloneJob || super.hasMarksOf(name);
  }

  /** Every ref that is written out in a sound job, or in a made one. */
  async refs(): Promise<string[]> {
    await this.refresh();
    const sound = this.list().filter(({ problems }) => problems.length === 0);
    const documents = [...sound.map(({ name }) => this.load(name)), ...this.#made.values()];
    return documents.flatMap((document) => [...literalRefsOf(document).map(({ ref }) => ref), ...slotsOf(document)]);
  }
}

/** A typed job's artifacts can also be faked by their place, such as `load:writer`. */
function slotsOf(document: JobDocument): string[] {
  const job = draftOf(document);
  if (!Object.hasOwn(job.properties, codeProperty)) return [];
  return artifactRefsOf(job).flatMap(({ properties }) => properties[slotProperty] ?? []);
}
