import { DefinitionError } from '../model/errors/errors.js';
import { isSecretName, maskUrlPasswords } from '../model/secrets/secrets.js';
import type { ElementReader } from './reading/element-reader.js';
import { Findings } from './findings.js';
import type { JobDocument } from './job-document.js';
import type { Job, Properties } from './job.js';
import { jobReader, readJob } from './reading/read-job.js';
import { readPlan } from './reading/read-partition.js';
import { declaredSecrets } from './reading/read-settings.js';
import { ownValue, type Sources, unknown } from './substitution/substitution.js';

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
  const { job } = readJob(readerFor(document, scope, findings), scope.partition);
  const { problems } = findings;
  if (problems.length > 0) throw new DefinitionError(problems);
  return job;
}

/** What a step's `<plan>` gives one partition. It reads no more of the job than that takes, and judges nothing. */
export function resolvePlanProperties(
  document: JobDocument,
  scope: SubstitutionScope,
  stepId: string,
  partition: number,
): Properties {
  const job = readerFor(document, scope, new Findings(document.file)).withProperties();
  const step = stepsIn(job).find((each) => each.name('id')?.text === stepId);
  const plan = step?.withProperties().child('partition')?.child('plan');
  return (plan && readPlan(plan, (each) => each === partition).partitionProperties[partition]) ?? {};
}

function stepsIn(container: ElementReader): ElementReader[] {
  return [...container.children('step'), ...container.children('flow', 'split').flatMap(stepsIn)];
}

/** The job as far as its parameters tell. The environment is deferred, since it is that of whichever worker runs it. */
export function draftWith(document: JobDocument, parameters: Properties, secrets: readonly string[]): Job {
  const sources = {
    ...sourcesOf({ parameters, systemProperty: () => undefined }, secrets),
    systemProperty: () => unknown,
  };
  return readJob(jobReader(document.root, sources, new Findings(document.file))).job;
}

function readerFor(document: JobDocument, scope: SubstitutionScope, findings: Findings): ElementReader {
  // Which parameters are secret is itself a property, so the job's properties are read once beforehand.
  const draft = jobReader(document.root, sourcesOf(scope, []), new Findings(document.file));
  const secrets = declaredSecrets(draft.withProperties());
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
