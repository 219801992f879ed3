import type { Generated } from 'kysely';
import type {
  Interruption,
  LogEntry,
  RejectedRecord,
  StoredError,
  WorkerInfo,
} from '../../model/executions/execution.js';
import type { AlertChannelName, AlertKind } from '../../model/monitoring/alert.js';
import type { StoredParameters, StoredValue } from '../../model/secrets/stored-parameters.js';
import type { TimerDefinition } from '../../model/timers/timer-definition.js';
import type { TimerOccurrence } from '../../model/timers/timer-occurrence.js';
import type { Columns, Json } from './columns.js';

/** A text or json column that holds only `Value`. Whether it may be null, and has a default, stays as the schema says. */
type Narrowed<Column, Value> = Column extends null
  ? null
  : Column extends Generated<string>
    ? Generated<Value>
    : Column extends Json
      ? Json<Value>
      : Column & Value;

/** A table with some columns narrowed. Naming a column that it lacks is an error. */
export type Narrow<Table, Values extends { [Name in keyof Values]: Name extends keyof Table ? unknown : never }> = {
  [Name in keyof Table]: Name extends keyof Values ? Narrowed<Table[Name], Values[Name]> : Table[Name];
};

/** The tables for kysely: the schema's columns, and what only the code knows of their values. */
export interface Tables extends Columns {
  alert: Narrow<Columns['alert'], { kind: AlertKind }>;
  alert_delivery: Narrow<Columns['alert_delivery'], { channel: AlertChannelName }>;
  execution_log: Narrow<Columns['execution_log'], { entry: Omit<LogEntry, 'logId' | 'time'> & { time: number } }>;
  job_execution: Narrow<
    Columns['job_execution'],
    { parameters: StoredParameters; error: StoredError; interruption: Interruption }
  >;
  rejected_record: Narrow<Columns['rejected_record'], Pick<RejectedRecord, 'kind' | 'phase' | 'error'>>;
  step_execution: Narrow<
    Columns['step_execution'],
    { partition_properties: StoredParameters; true_exit_status: StoredValue }
  >;
  timer: Narrow<Columns['timer'], { definition: TimerDefinition; kind: TimerDefinition['kind'] }>;
  timer_deadline: Narrow<Columns['timer_deadline'], { state: 'open' | 'met' | 'missed' }>;
  timer_occurrence: Narrow<Columns['timer_occurrence'], Pick<TimerOccurrence, 'cause' | 'outcome'>>;
  worker: Narrow<Columns['worker'], Pick<WorkerInfo, 'kind'>>;
}
