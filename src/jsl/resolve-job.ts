import { DefinitionError } from '../model/errors/errors.js';
import { isSecretName, maskUrlPasswords } from '../model/secrets/secrets.js';
import type { ElementReader } from './element-reader.js';
import { Findings } from './findings.js';
import type { JobDocument } from './job-document.js';
import type { Job, Properties } from './job.js';
import { jobReader, readJob } from './read-job.js';
import { declaredSecrets } from './read-settings.js';
import { ownValue, type Sources, unknown } from './substitution.js';

/** The values that a job's substitutions draw on. */
export interface SubstitutionScope {
  readonly parameters: Properties;
  systemProperty(name: string): string | undefined;
  /** Resolves this step for one of its partitions. In any other partitioned step, `partitionPlan` stays deferred. */
  readonly partition?: { readonly stepId: string; readonly properties: Properties };
}

/** The job to run with these values. Throws a DefinitionError with every value that is wrong once resolved. */
export function resolveJob(document: JobDocument, scope: SubstitutionScope): Job {
  const findings = new Findings(document.file);
  // Which parameters are secret is itself a property, so the job's properties are read once beforehand.
  const secrets = declaredSecrets(readerFor(document, scope, [], new Findings(document.file)).withProperties());
  const { job } = readJob(readerFor(document, scope, secrets, findings), scope.partition);
  const { problems } = findings;
  if (problems.length > 0) throw new DefinitionError(problems);
  return job;
}

/** The job as far as its parameters tell. The environment is deferred, since it is that of whichever worker runs it. */
export function draftWith(document: JobDocument, parameters: Properties, secrets: readonly string[]): Job {
  const sources = {
    ...sourcesOf({ parameters, systemProperty: () => undefined }, secrets),
    systemProperty: () => unknown,
  };
  return readJob(jobReader(document.root, sources, new Findings(document.file))).job;
}

function readerFor(
  document: JobDocument,
  scope: SubstitutionScope,
  secrets: string[],
  findings: Findings,
): ElementReader {
  return jobReader(document.root, sourcesOf(scope, secrets), findings);
}

function sourcesOf(scope: SubstitutionScope, secrets: readonly string[]): Sources {
  return {
    parameter(name) {
      const text = ownValue(scope.parameters, name);
      return { text, hidden: isSecretName(name) || secrets.includes(name) || maskUrlPasswords(text) !== text };
    },
    systemProperty: (name) => ({ text: scope.systemProperty(name) ?? '', hidden: true }),
  };
}
