import type { PartitionMapper } from '../artifacts/interfaces/partition-artifacts.js';
import { TypedProperties } from '../artifacts/properties/typed-properties.js';
import { previewTable } from '../builtins/postgres/preview-table.js';
import { asText, checkedPlan } from '../engine/partition/choose-plan.js';
import type { EngineServices } from '../engine/services.js';
import { findStep, stepsOf } from '../jsl/inspection/job-elements.js';
import type { Job, Partition, Properties, Step } from '../jsl/job.js';
import { BatchRuntimeError, InvalidInputError } from '../model/errors/errors.js';
import { isOutage } from '../model/errors/runtime-errors.js';
import { storeError } from '../model/errors/stored-error.js';
import { didYouMean } from '../model/errors/suggestion.js';
import type { Preview, StepPreviewOptions } from '../model/jobs/preview.js';
import type { PreparedLaunch } from '../operator/launcher.js';
import { CallPace } from './call-pace.js';
import { PreviewScope } from './preview-scope.js';
import { Sample } from './sample.js';
import { StepTrial, type TrialParts } from './step-trial.js';
import { UndoneDatabase } from './undone-database.js';

/** Reads and processes the first items of a chunk step, in a transaction that is rolled back. */
export async function previewStep(
  services: EngineServices,
  launch: PreparedLaunch,
  { step: stepName, limit = 10 }: StepPreviewOptions,
): Promise<Preview> {
  if (!Number.isSafeInteger(limit) || limit < 1) {
    throw new InvalidInputError('INVALID_ARGUMENT', 'The limit of a preview must be a whole number from 1.');
  }
  const scope = new PreviewScope(services, launch);
  const job = scope.resolve();
  const step = chunkStepOf(job, launch.jobXmlName, stepName);
  const database = UndoneDatabase.outsideExecutions(services.databases, services.workerId);
  const sample = new Sample(limit, scope.redactor);
  const parts: TrialParts = { scope, database, sample, pace: new CallPace(), inputs: [] };
  const found: Pick<Preview, 'partitions' | 'tables' | 'error'> = { partitions: null, tables: [], error: null };
  let trial: StepTrial | undefined;
  database.begin();
  try {
    const whole = new StepTrial(parts, job, step, null);
    const plan = step.partition && (await partitionsOf(scope, whole, step.partition));
    found.partitions = plan?.count ?? null;
    for (let number = 0; number < (plan?.count ?? 1) && !sample.isFull; number++) {
      const own = plan && scope.resolve({ stepId: step.id, properties: plan.propertiesOf(number) });
      trial = own ? new StepTrial(parts, own, findStep(own, step.id)!, number) : whole;
      await trial.run(trial.step.chunk!);
    }
    if (trial) found.tables = await tablesOf(parts, trial);
  } catch (error) {
    found.error = storeError(error, scope.redactor);
  } finally {
    await database.close();
  }
  if (sample.cutShort)
    scope.warnings.add(scope.place, 'PREVIEW_CUT_SHORT', `The preview ends here, ${sample.cutShort}.`);
  const { items, records, counts } = sample;
  return { stepName: step.id, items, records, counts, inputs: parts.inputs, warnings: scope.doubts, ...found };
}

function chunkStepOf(job: Job, jobName: string, wanted: string | undefined): Step {
  const steps = stepsOf(job).filter(({ chunk }) => chunk);
  const step = steps.find(({ id }) => wanted === undefined || id === wanted);
  if (step) return step;
  const names = steps.map(({ id }) => id);
  const advice =
    wanted === undefined || names.length === 0
      ? ' A preview shows the items of a reader, and a batchlet has none.'
      : didYouMean(wanted, names) || ` Its chunk steps are ${names.join(', ')}.`;
  const which = wanted === undefined ? '' : ` "${wanted}"`;
  throw new InvalidInputError('NO_CHUNK_STEP', `The job "${jobName}" has no chunk step${which}.${advice}`);
}

async function partitionsOf(
  scope: PreviewScope,
  { host, step }: StepTrial,
  partition: Partition,
): Promise<{ count: number; propertiesOf: (number: number) => Properties }> {
  const mapper = await host.createOptional<PartitionMapper>(partition.mapper, 'mapPartitions');
  if (!mapper)
    return { count: partition.plan.partitions, propertiesOf: (number) => scope.planProperties(step.id, number) };
  const plan = checkedPlan({ scope, step }, partition, await mapper.mapPartitions());
  return { count: plan.partitions, propertiesOf: (number) => asText(plan.partitionProperties?.[number] ?? {}) };
}

/** Goes by the properties of the step's postgresWriters, none of which is made. */
async function tablesOf(
  { scope, database, sample }: TrialParts,
  { host, step }: StepTrial,
): Promise<Preview['tables']> {
  const { writer } = step.chunk!;
  const tables: Preview['tables'] = [];
  for (const properties of await host.writersIn(writer, 'postgresWriter')) {
    const property = new TypedProperties(properties, `${scope.facts.file}:${writer.line}: postgresWriter`);
    const datasource = property.optional('datasource');
    const db = datasource === undefined ? database.db : database.datasource(datasource);
    try {
      tables.push(await previewTable(db, property, sample.items));
    } catch (error) {
      // An earlier step may be what makes the table.
      if (!(error instanceof BatchRuntimeError) || isOutage(error)) throw error;
      scope.warnings.add(scope.place, 'COLUMNS_UNKNOWN', `The columns cannot be shown. ${error.message}`);
    }
  }
  return tables;
}
