import type { ApiJob, ApiJobDetails, ApiOverview, ApiSession, Json } from '../../model/api-types.js';
import type * as executions from '../../model/executions/execution.js';
import type { Mark as MarkModel } from '../../model/executions/mark.js';
import type { Volume as VolumeModel } from '../../model/executions/volume.js';
import type { TimerOccurrence } from '../../model/timers/timer-occurrence.js';
import type { SchedulePreview } from '../../model/timers/timer-schedule.js';
import type { Timer as TimerModel } from '../../model/timers/timer.js';

/* The model as it arrives over HTTP, with its dates as text. */

export type Session = Json<ApiSession>;
export type Overview = Json<ApiOverview>;
export type Job = Json<ApiJob>;
export type JobDetails = Json<ApiJobDetails>;
export type Execution = Json<executions.JobExecution>;
export type Step = Json<executions.StepExecution>;
export type LogLine = Json<executions.LogEntry>;
export type Reject = Json<executions.RejectedRecord>;
export type Mark = Json<MarkModel>;
export type Volume = Json<VolumeModel>;
export type Worker = Json<executions.WorkerInfo>;
export type Timer = Json<TimerModel>;
export type Occurrence = Json<TimerOccurrence>;
export type Preview = Json<SchedulePreview>;
