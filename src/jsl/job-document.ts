import { DefinitionError, type Problem } from '../model/errors/errors.js';
import { decodeXml, readXml, type XmlElement } from '../xml/read-xml.js';
import { checkPaths } from './checks/check-paths.js';
import { checkStructure } from './checks/check-structure.js';
import { checkSubstitutions } from './checks/check-substitutions.js';
import { Findings } from './findings.js';
import type { Job } from './job.js';
import { warnOfUndeclaredUses } from './parameters/used-parameters.js';
import { jobReader, readJob } from './reading/read-job.js';
import { type Sources, unknown } from './substitution/substitution.js';

/** A job file as it is written, before substitution. It is plain data. */
export interface JobDocument {
  readonly file: string;
  /** The decoded text, which is stored with each execution. */
  readonly xml: string;
  readonly id: string;
  readonly root: XmlElement;
}

export interface JobInspection {
  /** Present whenever the XML is well-formed, even if there are problems. */
  readonly document?: JobDocument;
  readonly problems: Problem[];
  readonly warnings: Problem[];
}

export interface ParsedJob {
  readonly document: JobDocument;
  readonly warnings: readonly Problem[];
}

const drafts = new WeakMap<XmlElement, Job>();
const unknownSources: Sources = { parameter: () => unknown, systemProperty: () => unknown };

/** Reads a job file. Throws a DefinitionError with every problem that is certain without parameters. */
export function parseJob(content: Uint8Array | string, file: string): JobDocument {
  return parseJobWithWarnings(content, file).document;
}

/** Like `parseJob`, with the likely mistakes that the job can run with. */
export function parseJobWithWarnings(content: Uint8Array | string, file: string): ParsedJob {
  const { document, problems, warnings } = inspectJob(content, file);
  if (document === undefined || problems.length > 0) throw new DefinitionError(problems);
  return { document, warnings };
}

/** The job as far as its file alone tells: every value that comes from outside is deferred. */
export function draftOf({ root, file }: JobDocument): Job {
  const draft = drafts.get(root) ?? readJob(jobReader(root, unknownSources, new Findings(file))).job;
  drafts.set(root, draft);
  return draft;
}

/** Reads a job file, and gives its problems and warnings in the order of their lines. */
export function inspectJob(content: Uint8Array | string, file: string): JobInspection {
  const findings = new Findings(file);
  let document: JobDocument;
  try {
    const xml = decodeXml(content, file, (doubt) => findings.warn(1, 'XML_ENCODING', doubt));
    const root = readXml(xml, file);
    document = { file, xml, id: root.attributes.id?.trim() ?? '', root };
  } catch (error) {
    if (error instanceof DefinitionError) return { problems: [...error.problems], warnings: [] };
    throw error;
  }

  checkStructure(document.root, findings);
  if (document.root.name === 'job') checkMeaning(document.root, findings);
  return { document, problems: findings.problems, warnings: findings.warnings };
}

function checkMeaning(root: XmlElement, findings: Findings): void {
  checkSubstitutions(root, findings);
  const { job, graph } = readJob(jobReader(root, unknownSources, findings));
  warnOfUndeclaredUses(root, job.parameters, findings);
  // A misspelt target would also make its element look unreachable.
  checkPaths(job, graph.isSettled && findings.problems.length === 0, findings);
}
