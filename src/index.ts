// The runtime
export { createRuntime } from './runtime/create-runtime.js';
export { openProject, type JobFiles, type ProjectView } from './runtime/open-project.js';
export type * from './runtime/runtime.js';
export type { LogDefaults, RuntimeOptions } from './runtime/runtime-options.js';
export type { MigrationResult } from './database/schema/migrate.js';
export { formatDuration, parseDuration } from './model/values/duration.js';
export type { Log, LogLevel } from './model/log.js';
export { readDotEnv } from './settings/read-dot-env.js';

// Jobs and executions
export type * from './operator/job-operator.js';
export { batchStatuses, isRunning, type BatchStatus, type EndStatus } from './model/executions/batch-status.js';
export type * from './model/executions/execution.js';
export type { DeclaredParameter, ParameterTypeName } from './model/jobs/declared-parameter.js';
export type * from './model/jobs/job-outline.js';
export type * from './model/jobs/job-summary.js';
export type { Mark, MarkHolder, MarkOptions, Marks } from './model/executions/mark.js';
export type {
  ExportOptions,
  FileFormat,
  ImportOptions,
  Transfer,
  TransferOptions,
  Transfers,
} from './model/jobs/transfers.js';
export type * from './model/jobs/preview.js';
export type { Metrics } from './model/executions/metrics.js';
export type * from './model/executions/queries.js';
export type * from './model/executions/volume.js';

// Artifacts
export type * from './artifacts/interfaces/artifact-context.js';
export type { Leftover, Leftovers, NotedLeftover } from './model/executions/leftover.js';
export type * from './artifacts/interfaces/listeners.js';
export type * from './artifacts/interfaces/marks.js';
export { noItem } from './artifacts/interfaces/no-item.js';
export type * from './artifacts/interfaces/partition-artifacts.js';
export type * from './artifacts/interfaces/step-artifacts.js';
export {
  declareProperties,
  type PropertyDeclaration,
  type PropertyDeclarations,
  type PropertyParser,
  type PropertyValues,
} from './artifacts/properties/property-declarations.js';
export type { TypedProperties } from './artifacts/properties/typed-properties.js';
export type * from './model/sql/db.js';
export { formatCsvRow, type CsvRowOptions } from './builtins/files/csv/format-csv-row.js';

// Jobs in TypeScript. The types that only serve the compiler's checks are left out, so that they may change.
export type { Builtin, BuiltinReader, BuiltinWriter } from './typed/builtins/builtin.js';
export * from './typed/builtins/functions.js';
export { defineJob } from './typed/define-job.js';
export { pagedReader, type PagedReaderOptions, type PagedSource, type SourcePage } from './typed/items/paged-reader.js';
export type { ItemSchema } from './typed/items/schema.js';
export type { FlowBuilder, JobBuilder, JobDefinition } from './typed/job-builder.js';
export type { ArtifactByRef, ErrorFilter, PartitionOptions, Setting, Transitions } from './typed/job-options.js';
export type {
  DeclaredParameters,
  ParameterDeclaration,
  ParameterValues,
  TextParameters,
  TimerParameters,
  TypedContext,
} from './typed/step-context.js';

// Timers
export type * from './model/timers/timer.js';
export * from './model/timers/timer-occurrence.js';
export type * from './model/timers/timer-schedule.js';
export type * from './model/timers/timer-service.js';
export { nextTimeouts } from './schedule/next-timeouts.js';
export { checkTimerFiles } from './timers/declared/check-timer-files.js';
export { type AdvanceOptions, ManualClock } from './timers/manual-clock.js';
export { previewSchedule } from './timers/service/preview-schedule.js';
export { timerFromXml } from './timers/declared/timer-from-xml.js';
export { timerToXml } from './timers/declared/timer-to-xml.js';

// Monitoring
export {
  type Alert,
  type AlertChannelName,
  type AlertDelivery,
  type AlertFilter,
  type AlertHandler,
  type AlertKind,
  alertKinds,
  type AlertOptions,
  type AlertRecord,
  type Alerts,
  type EmailOptions,
} from './model/monitoring/alert.js';
export type {
  Change,
  ChangeSource,
  EndEvent,
  JobEvent,
  RuntimeEventMap,
  RuntimeEvents,
  StepEvent,
} from './model/executions/events.js';
export type * from './model/monitoring/health.js';
export type * from './model/monitoring/retention.js';
export type * from './model/secrets/reencryption.js';

// Errors
export { BatchRuntimeError, DefinitionError, InvalidInputError, type Problem } from './model/errors/errors.js';
export * from './model/errors/operator-errors.js';
export {
  ConnectionLostError,
  DatabaseUnavailableError,
  LeaseLostError,
  TimeoutError,
} from './model/errors/runtime-errors.js';
export * from './model/errors/timer-errors.js';
export { BadItemError, BadRecordError, FileError } from './builtins/files/file-errors.js';

/** @internal For the server. */
export { outlineOfXml } from './jsl/inspection/outline-of-xml.js';
/** @internal For the command line. */
export { formatInZone } from './schedule/zone.js';
