import type { Problem } from './errors/errors.js';
import type { JobExecution, JobParameters, WorkerInfo } from './executions/execution.js';
import type { HealthProblem } from './monitoring/health.js';
import type { JobDescription, JobSummary } from './jobs/job-summary.js';
import type { TimerOccurrence } from './timers/timer-occurrence.js';
import type { Instant, PreviewOptions, TimingInput } from './timers/timer-schedule.js';
import type { Timer } from './timers/timer.js';

/*
 * The HTTP API. Every body is the `Json<…>` of the type named here, and every error is an `ApiProblem`. A list is a plain
 * array; when there may be more, `Link: <?query>; rel="next"` gives the next page. A request's body may be left out
 * wherever all of its fields are optional.
 *
 * GET    /api/session                          ApiSession
 * GET    /login                                the login page; / shows it too, with status 401, so reload on a 401
 * POST   /login                                { user, password } as JSON gives ApiSession and the cookie
 * POST   /logout                               204
 * GET    /api/overview?since=24h               ApiOverview
 *
 * GET    /api/jobs                             ApiJob[], by name
 * GET    /api/jobs/:name                       ApiJobDetails
 * GET    /api/jobs/:name/executions            as /api/executions?job=
 * POST   /api/jobs/:name/executions            StartRequest gives 201 JobExecution
 * GET    /api/jobs/:name/volumes?limit=        Volume[], newest first
 * GET    /api/jobs/:name/marks                 Mark[], by name
 * PUT | DELETE /api/jobs/:name/marks/:mark     { value } gives Mark; DELETE gives it as it was
 * GET    /api/validate?job=&xmlOnly=           ValidationResult[]
 *
 * GET    /api/executions?job=&status=A,B&since=&instanceId=&latest=&before=&limit=    JobExecution[], newest first
 * GET    /api/executions/:id                   JobExecution
 * GET    /api/executions/:id/steps             StepExecution[]
 * GET    /api/executions/:id/attempts          JobExecution[]: all of its instance, itself included, newest first
 * GET    /api/executions/:id/job               ApiExecutionJob; the XML alone with Accept: application/xml
 * GET    /api/executions/:id/logs?after=&limit=       LogEntry[], oldest first
 * GET    /api/executions/:id/rejects?after=&limit=    RejectedRecord[], oldest first
 * GET    /api/executions/:id/rejects.csv       all of them, as a download
 * POST   /api/executions/:id/stop | abandon    JobExecution
 * POST   /api/executions/:id/restart           RestartRequest gives 201 JobExecution
 *
 * GET    /api/timers?job=&callback=&event=&paused=&search=&limit=&offset=    Timer[], soonest first; X-Total-Count
 * POST   /api/timers?secretsFrom=              TimerInput gives 201 Timer
 * GET    /api/timers/:id                       Timer
 * PUT    /api/timers/:id                       TimerInput gives Timer; what is absent goes back to its default
 * PATCH  /api/timers/:id                       TimerChanges gives Timer
 * DELETE /api/timers/:id                       204
 * POST   /api/timers/:id/pause | resume        Timer
 * POST   /api/timers/:id/fire                  TimerOccurrence
 * POST   /api/timers/:id/backfill              BackfillRequest gives BackfilledTime[]
 * GET    /api/timers/:id/history?outcome=&troubled=&since=&until=&limit=&offset=    TimerOccurrence[], newest first
 * GET    /api/timers/:id/preview?after=&count=        SchedulePreview
 * POST   /api/timers/preview                   PreviewRequest gives SchedulePreview; it changes nothing
 * GET    /api/occurrences?…                    the history of all timers, with the same filters
 * GET    /api/calendars                        BusinessCalendarInfo[]
 *
 * GET    /api/workers                          WorkerInfo[]
 * GET    /api/check?grace=                     CheckResult, with status 200 whatever it finds
 * GET    /api/alerts?job=&kind=&executionId=&timerId=&since=&undelivered=&limit=&offset=    AlertRecord[], newest first
 * POST   /api/purge                            PurgeRequest gives PurgeResult
 * GET    /api/events                           server-sent events with no name, each an ApiEvent
 * GET    /api/openapi.json   /metrics   /healthz   /readyz
 */

/** A value after a trip through JSON: its dates are ISO 8601 text. */
export type Json<Value> = Value extends Date
  ? string
  : Value extends object
    ? { [Key in keyof Value]: Json<Value[Key]> }
    : Value;

/** An error, as `application/problem+json`. */
export interface ApiProblem {
  type: string;
  title: string;
  status: number;
  /** What is wrong and what to do, for a person. */
  detail: string;
  /** Stable, such as `DUPLICATE_TIMER`. */
  code: string;
  /** The faults of a definition. */
  problems?: Problem[];
}

/** Who the caller is. */
export interface ApiSession {
  /** Null when the server has no credentials. */
  user: string | null;
  readOnly: boolean;
  /** Only with `session` is there anything to log out of. */
  via: 'none' | 'session' | 'basic' | 'bearer' | 'application';
  expires: Date | null;
  /** The version of batchwright. */
  version: string;
  /** The server's zone, which a new timer takes by default. */
  timezone: string;
}

/** Whether the night went well. Each list holds at most `limit` entries, and `more` tells which were cut. */
export interface ApiOverview {
  now: Date;
  /** Where `didNotRun` and `recent` begin. */
  since: Date;
  limit: number;
  /** Queued, running or stopping. */
  running: JobExecution[];
  /** FAILED at any time, and not yet restarted, resumed or abandoned. */
  failed: JobExecution[];
  /** STOPPED at any time, and not yet restarted or abandoned. */
  stopped: JobExecution[];
  /** The latest executions, whatever their status. */
  recent: JobExecution[];
  /** Occurrences that were missed or skipped, could not start, or passed their deadline. */
  didNotRun: TimerOccurrence[];
  /** Timers that have a next timeout, soonest first. */
  upcoming: Timer[];
  workers: WorkerInfo[];
  /** What `batchwright check` finds, such as an overdue timer or no live worker. */
  problems: HealthProblem[];
  /** Jobs that cannot start. */
  brokenJobs: JobSummary[];
  more: Record<'running' | 'failed' | 'stopped' | 'recent' | 'didNotRun' | 'upcoming', boolean>;
}

/** A job with its last result and the next timeout of its timers. */
export interface ApiJob extends JobSummary {
  lastExecution: JobExecution | null;
  nextTimeout: Date | null;
}

/** A job with its XML, its outline (which lists its parameters) and its timers. */
export interface ApiJobDetails extends ApiJob, JobDescription {
  timers: Timer[];
}

/** The XML that an execution ran. The outline is null only if this version cannot read it. */
export type ApiExecutionJob = Pick<JobDescription, 'file' | 'xml' | 'outline'>;

export interface StartRequest {
  parameters?: JobParameters;
  /** The `Idempotency-Key` header does the same. */
  idempotencyKey?: string;
}

export interface RestartRequest {
  /** They replace the last execution's of the same names. A masked value keeps the stored one. */
  parameters?: JobParameters;
  /** Use only those given. */
  freshParameters?: boolean;
  committed?: string[];
  rolledBack?: string[];
  acceptLoss?: boolean;
}

/** A whole timer may be sent: only the fields that decide when it fires are read. */
export type PreviewRequest = TimingInput & PreviewOptions;

export interface BackfillRequest {
  from: Instant;
  to: Instant;
  dryRun?: boolean;
  rerun?: boolean;
}

export interface PurgeRequest {
  /** A duration, such as `90d`. */
  olderThan: string;
  dryRun?: boolean;
  /** Also remove what could still be restarted. */
  force?: boolean;
}

/**
 * A hint to read again. `unknown` means that anything may have changed: it is the first message of each stream, and
 * comes every second behind a connection pooler. Progress and log lines are not announced, so poll while a job runs.
 */
export type ApiEvent =
  | { kind: 'execution'; id: string; state: string | null; executionId: number }
  | { kind: 'timer' | 'alert'; id: string; state: string | null }
  | { kind: 'unknown' };
