import type { PartitionMapper, PartitionPlan } from '../../artifacts/interfaces/partition-artifacts.js';
import type { Partition, Properties } from '../../jsl/job.js';
import type { StoredParameters } from '../../model/secrets/stored-parameters.js';
import type { NewStep } from '../../repository/executions/step-executions.js';
import { faultAt } from '../execution/fault-at.js';
import { warnOfLostTransientData } from '../flow/lost-transient-data.js';
import type { StepRun } from '../step/step-run.js';
import { checkKeyRanges } from './check-key-ranges.js';
import { type KeptProperties, type StepCarry, toKept } from './step-carry.js';

const mostPartitions = 100_000;
/** The step's own artifacts learn the secrets of this many partitions. Each secret makes all masking slower. */
const mostMasked = 1000;

export interface ChosenPlan {
  /** The id under which the partitions' checkpoints are kept. */
  planId: number;
  partitions: number;
  threads: number;
  /** Whether it discards the partitions of an earlier execution. */
  overrides: boolean;
  /** What a successor needs to give each partition the same properties. */
  carry: StepCarry;
  /** Absent for a plan in the job XML, which each partition resolves for itself. */
  propertiesOf(partition: number): Properties | undefined;
}

/**
 * The plan for this execution of a step. Unless the mapper overrides it, a restart keeps the earlier count, and a run
 * that was interrupted keeps the properties too: the job itself may have changed what the mapper goes by. An
 * interruption is no restart, so it overrides nothing.
 */
export async function choosePlan(
  run: StepRun,
  partition: Partition,
  earlier: NewStep,
  carry: StepCarry | undefined,
): Promise<ChosenPlan> {
  if (carry?.final && carry.planId === earlier.planId) return carriedPlan(run, partition, carry, carry.final.threads);
  const mapper = await run.host.createOptional<PartitionMapper>(partition.mapper, 'mapPartitions');
  const plan: PartitionPlan = mapper ? checkedPlan(run, partition, await mapper.mapPartitions()) : partition.plan;
  if (mapper) {
    const masked = plan.partitionProperties?.slice(0, mostMasked) ?? [];
    for (const properties of masked) run.scope.redactor.addProperties(asText(properties ?? {}));
  }
  checkKeyRanges(run, plan);
  const overrides = Boolean(earlier.planId && plan.partitionsOverride);
  if (overrides && carry && carry.planId === earlier.planId) {
    throw planNotKept(
      run,
      partition,
      'its mapper now sets partitionsOverride, and did not at first',
      'have it set that always or never',
    );
  }
  const keptId = overrides ? undefined : earlier.planId;
  const partitions = keptId ? (earlier.partitionCount ?? 0) : plan.partitions;
  const carried = carry && carry.planId === keptId ? carry.properties : undefined;
  const needsMapper = !carried || carried.some((properties) => Object.values(properties).includes(null));
  if (needsMapper && partitions !== plan.partitions) {
    const mismatch = `the plan now has ${plan.partitions} partitions, and the step began with ${partitions}`;
    if (mapper && plan.partitionProperties && plan.partitionProperties.length < partitions) {
      const remedy = 'Plan as many as before, or set partitionsOverride to discard their checkpoints.';
      throw faultAt(run.scope, partition.mapper ?? run.step, 'INVALID_PLAN', `${mismatch}. ${remedy}`);
    }
    const message = `On a restart ${mismatch}, which it keeps. If the new plan divides the work differently, items are left out or written twice.`;
    run.scope.warnings.add(run.place, 'PARTITIONS_KEPT', message);
  }
  const planned = (number: number): Properties => asText(plan.partitionProperties?.[number] ?? {});
  const planId = keptId ?? run.ownership.id;
  const threads = plan.threads || partitions;
  const final = plan.partitionsOverride ? { threads } : undefined;
  const keep = (): KeptProperties[] =>
    Array.from({ length: partitions }, (_, number) => toKept(run, planned(number), final !== undefined));
  return {
    planId,
    partitions,
    threads,
    overrides,
    carry: { planId, final, properties: carried ?? (mapper && run.scope.facts.recoverable ? keep() : undefined) },
    propertiesOf: (number) => mapper && restored(carried?.[number], planned(number)),
  };
}

/** A mapper that overrides may also empty the target, so to call it and keep the checkpoints would lose rows. */
function carriedPlan(run: StepRun, partition: Partition, carry: StepCarry, threads: number): ChosenPlan {
  const { services, redactor, facts } = run.scope;
  const properties = (carry.properties ?? []).map((kept, number) => {
    const [lost] = Object.entries(kept).find(([, value]) => value === null) ?? [];
    if (lost !== undefined) {
      const cause = `the partition property "${lost}" holds a secret or a value from the environment, and was not stored`;
      throw planNotKept(run, partition, cause, 'set BATCHWRIGHT_SECRET_KEY, or leave that value out of the plan');
    }
    const values = services.keyring.decrypt(kept as StoredParameters, `a partition of execution ${facts.executionId}`);
    if (number < mostMasked) redactor.addProperties(values);
    return values;
  });
  warnOfLostTransientData(run);
  const partitions = properties.length;
  return {
    planId: carry.planId,
    partitions,
    threads,
    overrides: false,
    carry,
    propertiesOf: (number) => properties[number],
  };
}

function planNotKept(run: StepRun, partition: Partition, cause: string, remedy: string): Error {
  const message = `step "${run.step.id}" cannot go on after its interruption: ${cause}. A restart plans anew and discards the checkpoints. For it to be resumed, ${remedy}.`;
  return faultAt(run.scope, partition.mapper ?? run.step, 'PLAN_NOT_KEPT', message);
}

function restored(kept: KeptProperties | undefined, planned: Properties): Properties {
  if (!kept) return planned;
  return Object.fromEntries(
    Object.entries(kept).map(([name, value]) => [name, typeof value === 'string' ? value : (planned[name] ?? '')]),
  );
}

export function checkedPlan(
  run: Pick<StepRun, 'scope' | 'step'>,
  partition: Partition,
  plan: PartitionPlan | undefined,
): PartitionPlan {
  const isCount = (value: unknown): boolean => Number.isInteger(value) && (value as number) >= 0;
  const partitions = plan?.partitions ?? plan?.partitionProperties?.length;
  if (plan && isCount(partitions) && isCount(plan.threads ?? 0) && (partitions as number) <= mostPartitions) {
    const { threads, partitionsOverride, partitionProperties } = plan;
    return { partitions: partitions as number, threads, partitionsOverride, partitionProperties };
  }
  const message = `mapPartitions() must return { partitions, threads?, partitionProperties? }, with whole numbers from 0 to ${mostPartitions}.`;
  throw faultAt(run.scope, partition.mapper ?? run.step, 'INVALID_PLAN', message);
}

/** A mapper in plain JavaScript may give numbers, or a Map. */
export function asText(properties: Properties | Map<string, string | number | null>): Properties {
  const entries = properties instanceof Map ? [...properties] : Object.entries(properties);
  return Object.fromEntries(entries.map(([name, value]) => [name, String(value ?? '')]));
}
