// Read from the schema that the migrations make. `npm run guards:update` writes it, and tables.ts narrows it.
import type { ColumnType, Generated, GeneratedAlways } from 'kysely';
import type { BatchStatus } from '../../model/executions/batch-status.js';

/** A json column: parsed when read, and written as text. */
export type Json<Value = unknown> = ColumnType<Value, string | undefined, string>;

export interface Columns {
  alert: {
    id: Generated<number>;
    kind: string;
    dedupe_key: string;
    job_name: string | null;
    execution_id: number | null;
    timer_id: string | null;
    message: string;
    raise_time: Generated<Date>;
  };
  alert_channel: {
    name: string;
    seen_time: Generated<Date>;
    held_until: Date | null;
    busy_until: Date | null;
  };
  alert_delivery: {
    alert_id: number;
    channel: string;
    attempts: Generated<number>;
    due_time: Generated<Date> | null;
    give_up_time: Generated<Date>;
    delivered_time: Date | null;
    error: string | null;
    grouped_into: number | null;
    group_size: Generated<number>;
    group_start: Date | null;
  };
  alert_streak: {
    channel: string;
    job_name: string;
    messages: Generated<number>;
    start_time: Generated<Date>;
    quiet_until: Date | null;
  };
  console_session: {
    key: string;
    expires: Date;
  };
  element_end: {
    execution_id: number;
    element_id: string;
    job_exit_status: Json | null;
    job_state: string | null;
  };
  execution_detail: {
    execution_id: number;
    job_file: string;
    job_xml: string;
    log_count: Generated<number>;
  };
  execution_log: {
    execution_id: number;
    number: number;
    entry: Json;
  };
  execution_warning: {
    execution_id: number;
    number: number;
    step_name: string | null;
    kind: string;
    digest: string;
    entry: Json;
  };
  job_execution: {
    id: Generated<number>;
    instance_id: number;
    job_name: string;
    job_xml_name: string;
    parameters: Json;
    secret_names: Generated<string[]>;
    is_restart: Generated<boolean>;
    batch_status: Generated<BatchStatus>;
    exit_status: string | null;
    error: Json | null;
    create_time: Generated<Date>;
    start_time: Date | null;
    end_time: Date | null;
    last_updated_time: Generated<Date>;
    start_position: string | null;
    restart_position: string | null;
    restartable: Generated<boolean>;
    recoverable: Generated<boolean>;
    foreground: Generated<boolean>;
    concurrency_limit: number | null;
    expected_duration: object | null;
    time_allowed: object | null;
    deadline: Date | null;
    owner: string | null;
    epoch: Generated<number>;
    offered_time: Generated<Date>;
    losses: Generated<number>;
    interruption: string | null;
    resumed_by: number | null;
    restarted: Generated<boolean>;
    timer_id: string | null;
    started_by: string | null;
    stopped_by: string | null;
    abandoned_by: string | null;
    apart: Generated<boolean>;
    blocking_time: Date | null;
  };
  job_instance: {
    id: Generated<number>;
    job_name: string;
    job_xml_name: string;
    idempotency_key: string | null;
  };
  leftover: {
    id: Generated<number>;
    instance_id: number;
    execution_id: number;
    step_name: string;
    work_id: string;
    partition: number | null;
    kind: string;
    name: string;
    details: Json;
    error: string | null;
    retry_time: Date | null;
  };
  mark: {
    job_xml_name: string;
    name: string;
    value: string | null;
    basis: string | null;
    execution_id: number | null;
    set_by: string | null;
    update_time: Generated<Date>;
  };
  mark_hold: {
    instance_id: number;
    job_xml_name: string;
    name: string;
    step_name: string;
    partitions: Generated<string[]>;
    has_next: Generated<boolean>;
    next_value: string | null;
    next_basis: string | null;
    is_idempotent: boolean | null;
    lost_to: string | null;
  };
  metric_total: {
    name: string;
    job_name: string;
    label: string;
    value: number;
  };
  partition_message: {
    id: Generated<number>;
    step_execution_id: number;
    partition_id: number;
    number: number;
    data: string | null;
    handled: Generated<boolean>;
  };
  rate_limit: {
    key: string;
    hold_time: Generated<number>;
    forget_time: Generated<number>;
  };
  rate_limit_call: {
    key: string;
    begin_time: number;
    calls: number;
    forget_time: number;
  };
  rate_limit_lease: {
    key: string;
    holder: string;
    serial: number;
    limit_calls: number;
    limit_period: number;
    permits: number;
    expire_time: number;
    served: number;
    unmet: number;
  };
  rejected_record: {
    id: Generated<number>;
    execution_id: number;
    step_execution_id: number;
    chunk: number;
    kind: string;
    phase: string;
    source: string | null;
    line: number | null;
    item: string | null;
    error: Json;
    time: Generated<Date>;
  };
  step_carry: {
    step_execution_id: number;
    chunk: number;
    state: Json;
  };
  step_execution: {
    id: Generated<number>;
    execution_id: number;
    step_name: string;
    parent_id: number | null;
    partition: number | null;
    attempt: Generated<number>;
    plan_id: number | null;
    partition_count: number | null;
    partitions_to_run: number | null;
    partition_properties: Json | null;
    batch_status: BatchStatus;
    exit_status: string | null;
    error: Json | null;
    interruption: string | null;
    start_time: Date | null;
    end_time: Date | null;
    deadline: Date | null;
    owner: string | null;
    epoch: Generated<number>;
    reader_checkpoint: string | null;
    writer_checkpoint: string | null;
    user_data: string | null;
    metrics: Json;
    progress: Json | null;
    pending: Json | null;
    advanced: Generated<boolean>;
    saves: Generated<number>;
    receipts: Json | null;
    true_exit_status: Json | null;
    job_state: string | null;
    partitions_job_state: string | null;
  };
  timer: {
    key: GeneratedAlways<number>;
    id: string;
    owner: string;
    owner_seen_time: Generated<Date>;
    definition: Json;
    kind: string;
    target: string;
    description: string | null;
    business_calendar: string | null;
    after_jobs: string[] | null;
    has_deadline: boolean;
    accounted_until: Date;
    next_timeout: Date | null;
    due_time: Date | null;
    paused: boolean;
    spent: Generated<boolean>;
    ended: string | null;
    is_dependent: GeneratedAlways<boolean>;
    problem: string | null;
    declaration: Json | null;
    create_time: Date;
    created_by: string | null;
    update_time: Date;
    updated_by: string | null;
    paused_by: string | null;
    watch_problem: string | null;
  };
  timer_deadline: {
    timer_key: number;
    scheduled_date: string;
    scheduled_time: Date;
    source_key: number;
    deadline: Date;
    job: string | null;
    state: Generated<string>;
    awaits_file: Generated<boolean>;
  };
  timer_declarer: {
    worker_id: string;
    timers: Json;
    faulty_files: string[];
  };
  timer_file: {
    timer_key: number;
    digest: string;
    path: string;
    version: string | null;
    identity: string | null;
    change_time: number | null;
    marker: string | null;
    forget_time: Date | null;
  };
  timer_occurrence: {
    id: GeneratedAlways<number>;
    timer_key: number;
    timer_id: string;
    scheduled_time: Date;
    last_scheduled_time: Date;
    count: number;
    scheduled_date: string;
    cause: string;
    caused_by: string | null;
    outcome: string;
    reason: string | null;
    state: string;
    due_time: Date | null;
    attempts: number;
    fired_time: Date | null;
    end_time: Date | null;
    status: BatchStatus | null;
    execution_id: number | null;
    instance_id: number | null;
    worker_id: string | null;
    file: string | null;
    file_version: string | null;
  };
  timer_signal: {
    id: GeneratedAlways<number>;
    timer_key: number;
    job: string | null;
    scheduled_date: string | null;
    kept: Generated<boolean>;
  };
  timer_to_review: {
    timer_key: number;
  };
  timer_watch: {
    timer_key: number;
    pattern: string;
    new_since: Date | null;
    worker_id: string | null;
    revision: Generated<number>;
    due_time: Date;
    failing_since: Date | null;
    offered: Generated<boolean>;
  };
  uncounted_execution: {
    execution_id: number;
    outcome: string;
  };
  uncounted_firing: {
    id: GeneratedAlways<number>;
    lateness: number;
  };
  worker: {
    id: string;
    kind: string;
    host: string;
    pid: number;
    pid_space: string;
    concurrency: number;
    jobs: Generated<string[]>;
    draining: Generated<boolean>;
    lease: object;
    start_time: Generated<Date>;
    last_heartbeat: Generated<Date>;
    protocol: Generated<number>;
  };
}
