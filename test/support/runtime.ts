import { createRuntime, type ArtifactContext, type RuntimeOptions } from 'batchwright';
import { onTestFinished } from 'vitest';
import { databaseUrl, uniqueName } from './database.js';
import { tempFolder } from './folder.js';

export type Artifacts = Record<string, (context: ArtifactContext) => object>;

export interface TestRuntimeOptions extends Omit<RuntimeOptions, 'jobs'> {
  /** The project's files, such as `jobs/load.xml`. */
  files?: Record<string, string | Uint8Array>;
  /** The contents of `<job>` elements by name, as a short way to write job files. */
  jobs?: Record<string, string>;
  /** Jobs made with `defineJob`, by name. */
  typedJobs?: RuntimeOptions['jobs'];
  /** Artifacts by ref, through `artifactFactory`. Partitions then run on the main thread. */
  artifacts?: Artifacts;
  /** `false` leaves the runtime a client. */
  start?: boolean;
}

export const jobXml = (id: string, body: string, attributes = '') =>
  `<job id="${id}" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0" ${attributes}>${body}</job>`;

export const properties = (values: Record<string, string | number>) =>
  `<properties>${Object.entries(values)
    .map(([name, value]) => `<property name="${name}" value="${escapeXml(String(value))}"/>`)
    .join('')}</properties>`;

const escapeXml = (text: string) => text.replace(/[&<"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);

/** A started runtime on a new project folder and a schema of its own, closed when the test finishes. */
export async function testRuntime({
  files,
  jobs = {},
  typedJobs,
  artifacts,
  start = true,
  ...options
}: TestRuntimeOptions = {}) {
  const jobFiles = Object.entries(jobs).map(([name, body]) => [`jobs/${name}.xml`, jobXml(name, body)]);
  const projectDir = options.projectDir ?? tempFolder({ ...Object.fromEntries(jobFiles), ...files });
  const schema = options.schema ?? uniqueName();
  const runtime = await createRuntime({
    database: databaseUrl,
    logger: false,
    artifactFactory: artifacts && ((ref, context) => artifacts[ref]?.(context)),
    jobs: typedJobs,
    ...options,
    projectDir,
    schema,
  });
  onTestFinished(() => runtime.close({ force: true }));
  if (start) await runtime.start();
  const { operator } = runtime;
  return {
    runtime,
    operator,
    projectDir,
    schema,
    /** Starts a job and waits for its end. */
    run: async (name: string, parameters?: Record<string, string>) =>
      operator.waitFor(await operator.start(name, parameters)),
    /** Restarts an execution and waits for the end of the new one. */
    rerun: async ({ executionId }: { executionId: number }, parameters?: Record<string, string>) =>
      operator.waitFor(await operator.restart(executionId, parameters)),
  };
}
