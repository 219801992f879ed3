import type { ArtifactLoader } from '../artifacts/loading/artifact-loader.js';
import { checkProperties, type PropertyFindings } from '../artifacts/properties/check-properties.js';
import { isWrittenIn } from '../artifacts/loading/ref-forms.js';
import type { JobDocument } from '../jsl/job-document.js';
import type { ArtifactRef } from '../jsl/job.js';
import { asWritten } from '../jsl/written-artifacts.js';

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
    const { problems, warnings } = checkProperties(file, asWritten(artifact), declarations);
    // A factory may put another artifact in the class's place. Only creating it tells, and it is checked again then.
    (artifacts.hasFactory ? all.warnings : all.problems).push(...problems);
    all.warnings.push(...warnings);
  }
  return all;
}
