import type { ArtifactLoader } from '../artifacts/loading/artifact-loader.js';
import { checkProperties, type PropertyFindings } from '../artifacts/properties/check-properties.js';
import { givenInCode } from '../artifacts/properties/given-in-code.js';
import { isWrittenIn } from '../artifacts/loading/ref-forms.js';
import type { JobDocument } from '../jsl/job-document.js';
import type { ArtifactRef } from '../jsl/job.js';
import { asWritten } from '../jsl/inspection/written-artifacts.js';
import { Redactor } from '../model/secrets/redactor.js';
import type { NamedArtifact } from '../typed/compile/compile-job.js';

/** Checks the properties of those of a job's artifacts that declare theirs. */
export async function checkArtifacts(
  artifacts: ArtifactLoader,
  { file, xml }: JobDocument,
  refs: readonly ArtifactRef[],
): Promise<PropertyFindings> {
  const all: PropertyFindings = { problems: [], warnings: [] };
  for (const artifact of refs) {
    const declarations = await artifacts.declarationsOf(artifact.ref, { namedOnly: !isWrittenIn(xml, artifact.ref) });
    if (!declarations) continue;
    addFindings(all, checkProperties(file, asWritten(artifact), declarations), artifacts);
  }
  return all;
}

/** Checks that the refs of a typed job exist, and their properties. */
export async function checkNamedArtifacts(
  artifacts: ArtifactLoader,
  file: string,
  named: readonly NamedArtifact[],
): Promise<PropertyFindings> {
  const all: PropertyFindings = { problems: [], warnings: [] };
  const { isBuiltin, problemsOfBuiltin } = await import('../typed/builtins/builtin.js');
  for (const artifact of named) {
    const { ref, line, properties } = artifact;
    if (isBuiltin(artifact)) {
      const redactor = new Redactor();
      redactor.addProperties(properties);
      const problems = redactor.redactProblems(await problemsOfBuiltin(artifact, file));
      all.problems.push(...problems.map((problem) => ({ ...problem, line })));
      continue;
    }
    const message = await artifacts.problemWith(ref);
    if (message) all.problems.push({ file, line, code: 'UNRESOLVED_REF', message });
    const declarations = await artifacts.declarationsOf(ref);
    if (!declarations) continue;
    addFindings(all, checkProperties(file, givenInCode(ref, line, properties), declarations), artifacts);
  }
  return all;
}

function addFindings(all: PropertyFindings, { problems, warnings }: PropertyFindings, artifacts: ArtifactLoader): void {
  // A factory may put another artifact in the class's place. Only creating it tells, and it is checked again then.
  if (artifacts.hasFactory) all.warnings.push(...problems);
  else all.problems.push(...problems);
  all.warnings.push(...warnings);
}
