import type { ElementReader } from './element-reader.js';
import type { Partition, Properties, StaticPlan } from '../job.js';
import { PropertyScope } from '../substitution/substitution.js';
import { wholeNumber } from './value-types.js';

const maxPartitions = 100_000;

/**
 * Reads the `<partition>` of a step, if it has one. The collector runs inside each partition and sees its plan;
 * the rest runs beside the partitions and does not. `isWanted` chooses the partitions whose properties are read.
 */
export function readPartition(
  step: ElementReader,
  withinPartition: ElementReader,
  isWanted: (partition: number) => boolean,
): Partition | undefined {
  const partition = step.child('partition');
  if (partition === undefined) return undefined;
  const plan = partition.child('plan');
  return {
    plan: plan ? readPlan(plan, isWanted) : { partitions: 1, threads: 0, partitionProperties: [] },
    mapper: partition.child('mapper')?.artifact(),
    collector: withinPartition.child('partition')?.child('collector')?.artifact(),
    analyzer: partition.child('analyzer')?.artifact(),
    reducer: partition.child('reducer')?.artifact(),
  };
}

export function readPlan(plan: ElementReader, isWanted: (partition: number) => boolean): StaticPlan {
  const partitions = plan.typed('partitions', wholeNumber(0, maxPartitions)) ?? 1;
  const scopes = new Map<number, PropertyScope>();
  for (const [position, properties] of plan.children('properties').entries()) {
    const number = properties.value('partition');
    const what = 'partition of <properties>';
    const index = plan.judge(number, wholeNumber(0, maxPartitions - 1), what, '8.2.6.2') ?? position;
    if (!isWanted(index)) continue;
    if (index >= partitions && !number?.deferred && !plan.value('partitions')?.deferred) {
      const message = `these properties are for partition ${index}, but the plan has ${partitions}, numbered from 0. Renumber them, or raise "partitions".`;
      plan.reading.findings.warn(properties.line, 'JSL_IGNORED', message, '8.2.6.2');
    }
    const scope = scopes.get(index) ?? new PropertyScope(plan.scope);
    properties.defineProperties(scope);
    scopes.set(index, scope);
  }

  const partitionProperties: (Properties | undefined)[] = [];
  for (const [index, scope] of scopes) partitionProperties[index] = scope.toProperties();
  return { partitions, threads: plan.typed('threads', wholeNumber(0)) ?? 0, partitionProperties };
}
