import type { ArtifactContext } from '../artifacts/interfaces/artifact-context.js';
import { TypedProperties } from '../artifacts/properties/typed-properties.js';
import { BatchRuntimeError } from '../model/errors/errors.js';
import type { JobExecution, JobParameters } from '../model/executions/execution.js';
import type { JobOperator } from '../operator/job-operator.js';
import { fakeReader, fakeWriter } from './fake-streams.js';
import type { FakingLoader } from './faking-loader.js';
import { isolateStep } from './isolate-step.js';
import type { TestCatalog } from './test-catalog.js';
import type { ArtifactOptions, Fake, StepResult, Subject, TestRuntime } from './test-runtime.js';

type Runs = Pick<TestRuntime, Extract<keyof TestRuntime, `run${Capitalize<string>}` | 'restartJob'>>;
type Parts = Partial<Record<'batchlet' | 'reader' | 'processor' | 'writer', Fake>>;

const everything = { limit: 1_000_000 };

/** The kit's ways to run something. Each goes through the real engine, as a job of the project or one made for it. */
export function testRuns(operator: JobOperator, catalog: TestCatalog, artifacts: FakingLoader): Runs {
  let jobsMade = 0;

  async function toItsEnd(launch: () => Promise<number>): Promise<JobExecution> {
    await artifacts.refuseMisspeltFakes(() => catalog.refs());
    return operator.waitFor(await launch());
  }

  const runJob: Runs['runJob'] = (name, parameters) =>
    toItsEnd(() => operator.start(name, parameters, { foreground: true, by: 'test' }));

  async function runOnlyStep(name: string, parameters?: JobParameters): Promise<StepResult> {
    const { executionId, steps, error, batchStatus } = await runJob(name, parameters);
    if (!steps[0])
      throw new BatchRuntimeError('STEP_NOT_RUN', `The step did not begin: ${error?.message ?? batchStatus}`);
    const logs = await operator.getLogs(executionId, everything);
    return Object.assign(steps[0], { executionId, logs, rejects: await operator.getRejects(executionId, everything) });
  }

  /** Runs a step made of these parts, each under a ref of its own. */
  function runParts(parts: Parts, { parameters }: ArtifactOptions = {}): Promise<StepResult> {
    const name = `test-${++jobsMade}`;
    const elements = Object.entries(parts).map(([kind, fake]) => {
      artifacts.fake(`${name}-${kind}`, fake);
      return `<${kind} ref="${name}-${kind}"/>`;
    });
    const body = parts.batchlet ? elements.join('') : `<chunk>${elements.join('')}</chunk>`;
    catalog.add(`#${name}`, `<job id="test" version="2.0"><step id="test">${body}</step></job>`, 'the test');
    return runOnlyStep(`#${name}`, parameters);
  }

  /** The properties go straight into the context, so that they are not taken for substitutions. */
  function contextFor(subject: Subject<unknown>, context: ArtifactContext, options?: ArtifactOptions): ArtifactContext {
    const properties = Object.fromEntries(Object.entries(options?.properties ?? {}).map(([k, v]) => [k, String(v)]));
    const where = typeof subject === 'string' ? subject : subject.name;
    return { ...context, properties, property: new TypedProperties(properties, where) };
  }

  async function make<Artifact>(subject: Subject<Artifact>, context: ArtifactContext): Promise<Artifact> {
    return typeof subject === 'string'
      ? ((await artifacts.create(subject, context)) as Artifact)
      : new subject(context);
  }

  const part =
    (subject: Subject, options?: ArtifactOptions): Fake =>
    (context: ArtifactContext) =>
      make(subject, contextFor(subject, context, options));

  async function collecting<Item>(parts: Parts, options?: ArtifactOptions): Promise<StepResult & { items: Item[] }> {
    const writer = fakeWriter<Item>();
    return Object.assign(await runParts({ ...parts, writer }, options), { items: writer.items });
  }

  return {
    runJob,
    restartJob(execution, parameters) {
      const id = typeof execution === 'object' ? execution.executionId : execution;
      return toItsEnd(() => operator.restart(id, parameters, { foreground: true, reuseParameters: true, by: 'test' }));
    },
    async runStep(job, step, parameters) {
      await catalog.refresh(job);
      const document = catalog.load(job);
      // Under another name than the job's, so that no timer takes it for a completion of the job.
      catalog.add(`${job}#${step}`, isolateStep(document, step), document.file);
      return runOnlyStep(`${job}#${step}`, parameters);
    },
    runBatchlet: (subject, options) => runParts({ batchlet: part(subject, options) }, options),
    runReader: (subject, options) => collecting({ reader: part(subject, options) }, options),
    runProcessor: (subject, items, options) =>
      collecting({ reader: fakeReader(items), processor: part(subject, options) }, options),
    runWriter: (subject, items, options) =>
      runParts({ reader: fakeReader(items), writer: part(subject, options) }, options),
    async runArtifact(subject, use, options) {
      let outcome: Promise<unknown> | undefined;
      const batchlet = (given: ArtifactContext): object => ({
        async process(): Promise<void> {
          const context = contextFor(subject, given, options);
          outcome = make(subject, context).then((artifact) => use(artifact, context));
          await outcome;
        },
      });
      await runParts({ batchlet }, options);
      return (await outcome) as never;
    },
  };
}
