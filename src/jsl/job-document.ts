import { DefinitionError, type Problem } from '../model/errors.js';
import { decodeXml, readXml, type XmlElement } from '../xml/read-xml.js';
import { checkPaths } from './check-paths.js';
import { checkStructure } from './check-structure.js';
import { checkSubstitutions } from './check-substitutions.js';
import { Findings } from './findings.js';
import { jobReader, readJob } from './read-job.js';
import { unknown } from './substitution.js';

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

/** Reads a job file. Throws a DefinitionError with every problem that is certain without parameters. */
export function parseJob(content: Uint8Array | string, file: string): JobDocument {
  const { document, problems } = inspectJob(content, file);
  if (document === undefined || problems.length > 0) throw new DefinitionError(problems);
  return document;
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
  const { job, graph } = readJob(
    jobReader(root, { parameter: () => unknown, systemProperty: () => unknown }, findings),
  );
  // A misspelt target would also make its element look unreachable.
  checkPaths(job, graph.isSettled && findings.problems.length === 0, findings);
}
