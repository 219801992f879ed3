import type { ArtifactContext } from 'batchwright';
import { uniqueName } from '../support/database.js';
import { type Artifacts, jobXml, testRuntime, type TestRuntimeOptions } from '../support/runtime.js';
import { typedForm } from './typed-form.js';

// One schema for each test file. Runs are in the foreground, so tests cannot take each other's work.
const schema = uniqueName();

export class Skippable extends Error {}
export class Retryable extends Error {}

/** A batchlet that returns its `exit` property, and throws when that is `throw`. */
const echo = ({ properties, step }: ArtifactContext, calls: string[]) => ({
  process() {
    calls.push(step.stepName);
    if (properties.exit === 'throw') throw new Error(`${step.stepName} broke`);
    return properties.exit || undefined;
  },
});

/** A step that runs `echo`. Its exit status is the parameter with the step's name. */
export const step = (id: string, attributes = '', transitions = '') =>
  `<step id="${id}" ${attributes}><batchlet ref="echo"><properties>
     <property name="exit" value="#{jobParameters['${id}']}"/></properties></batchlet>${transitions}</step>`;

export const listeners = (...refs: string[]) =>
  `<listeners>${refs.map((ref) => `<listener ref="${ref}"/>`).join('')}</listeners>`;

export const classes = (kind: 'skippable' | 'retryable' | 'no-rollback', ...names: string[]) =>
  `<${kind}-exception-classes>${names
    .map((name) => (name.startsWith('-') ? `<exclude class="${name.slice(1)}"/>` : `<include class="${name}"/>`))
    .join('')}</${kind}-exception-classes>`;

/** One job, named `job`, whose artifacts can record their calls. */
export async function jobLab(
  body: string,
  artifacts: Artifacts | ((calls: string[]) => Artifacts) = {},
  { attributes, form = 'XML', ...options }: TestRuntimeOptions & { attributes?: string; form?: string } = {},
) {
  const calls: string[] = [];
  const xml = jobXml('job', body, attributes);
  const all: Artifacts = {
    echo: (context) => echo(context, calls),
    ...(typeof artifacts === 'function' ? artifacts(calls) : artifacts),
  };
  const { runtime, operator, projectDir } = await testRuntime({
    schema,
    start: false,
    ...(form === 'XML'
      ? { files: { 'jobs/job.xml': xml }, artifacts: all }
      : { typedJobs: { job: typedForm(xml, all) } }),
    ...options,
  });
  const start = (parameters?: Record<string, string>) => operator.start('job', parameters, { foreground: true });
  return {
    runtime,
    operator,
    projectDir,
    calls,
    start,
    run: async (parameters?: Record<string, string>) => operator.waitFor(await start(parameters)),
    /** Restarts, with the recorded calls cleared. */
    async rerun({ executionId }: { executionId: number }, parameters?: Record<string, string>) {
      calls.length = 0;
      return operator.waitFor(await operator.restart(executionId, parameters, { foreground: true }));
    },
  };
}

/** For `describe.each`: the two ways to write a job, each with its `jobLab`. */
export const forms = ['XML', 'defineJob'].map((form) => ({
  form,
  jobLab: ((body, artifacts, options) => jobLab(body, artifacts, { ...options, form })) as typeof jobLab,
}));

const show = (value: unknown) => (value instanceof Error ? value.constructor.name : JSON.stringify(value));

/** An object with these methods, each of which records its call as `prefix.method(arguments)` and then does its work. */
export function spy(
  calls: string[],
  prefix: string,
  methods: string[] | Record<string, (...values: never[]) => unknown>,
) {
  const entries = Array.isArray(methods) ? methods.map((name) => [name, () => {}] as const) : Object.entries(methods);
  return Object.fromEntries(
    entries.map(([name, work]) => [
      name,
      (...values: never[]) => {
        calls.push(`${prefix && `${prefix}.`}${name}${values.length > 0 ? `(${values.map(show).join(',')})` : ''}`);
        return work(...values);
      },
    ]),
  );
}

/** The methods of a reader of 1 to `count`, whose checkpoint is the last number read. `onRead` may throw. */
export function numbers(count: number, onRead: (n: number) => unknown = () => {}) {
  let n = 0;
  return {
    open: (checkpoint: number | null) => void (n = checkpoint ?? 0),
    readItem: () => (n < count ? (onRead(++n), n) : null),
    checkpointInfo: () => n,
    close() {},
  };
}

/** A function that throws the first `times` that it is called. */
export function failing(type: new (message: string) => Error, times = 1) {
  return () => {
    if (times-- > 0) throw new type('on purpose');
  };
}

/** The calls of a multi-line expectation. */
export const sequence = (text: string) => text.trim().split(/\s+/);

export const statuses = ({
  steps,
}: {
  steps: { stepName: string; batchStatus: string; exitStatus: string | null }[];
}) => steps.map(({ stepName, batchStatus, exitStatus }) => `${stepName}:${batchStatus}:${exitStatus}`);
