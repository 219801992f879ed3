import type { ColumnType, Generated } from 'kysely';
import type { BatchStatus } from '../../model/executions/batch-status.js';
import type {
  Interruption,
  JobParameters,
  LogEntry,
  RejectedRecord,
  StoredError,
} from '../../model/executions/execution.js';

/** A json column: parsed when read, and written as text. */
export type Json<Value> = ColumnType<Value, string | undefined, string>;

/** The tables and columns that queries built with kysely use. migrations/ defines and explains them. */
export interface Tables {
  worker: {
    id: string;
    kind: 'worker' | 'foreground';
    host: string;
    pid: number;
    pid_space: string;
    concurrency: number;
    jobs: string[];
    draining: boolean;
    start_time: Generated<Date>;
    last_heartbeat: Generated<Date>;
  };
  job_instance: { id: Generated<number>; job_name: string; job_xml_name: string; idempotency_key: string | null };
  job_execution: {
    id: Generated<number>;
    instance_id: number;
    job_name: string;
    job_xml_name: string;
    parameters: Json<JobParameters>;
    secret_names: string[];
    batch_status: BatchStatus;
    exit_status: string | null;
    error: Json<StoredError | null>;
    create_time: Date;
    start_time: Date | null;
    end_time: Date | null;
    last_updated_time: Date;
    start_position: string | null;
    restart_position: string | null;
    restartable: boolean;
    recoverable: boolean;
    foreground: boolean;
    concurrency_limit: number | null;
    owner: string | null;
    epoch: number;
    losses: number;
    interruption: Interruption | null;
    resumed_by: number | null;
    timer_id: string | null;
    started_by: string | null;
    stopped_by: string | null;
    abandoned_by: string | null;
  };
  execution_detail: { execution_id: number; job_file: string; job_xml: string; log_count: number };
  step_execution: {
    id: Generated<number>;
    execution_id: number;
    step_name: string;
    parent_id: number | null;
    partition: number | null;
    batch_status: BatchStatus;
    owner: string | null;
    start_time: Date | null;
    end_time: Date | null;
  };
  rejected_record: {
    id: Generated<number>;
    execution_id: number;
    step_execution_id: number;
    kind: RejectedRecord['kind'];
    phase: RejectedRecord['phase'];
    source: string | null;
    line: number | null;
    item: string | null;
    error: Json<RejectedRecord['error']>;
    time: Date;
  };
  execution_log: {
    execution_id: number;
    number: number;
    entry: Json<Omit<LogEntry, 'logId' | 'time'> & { time: number }>;
  };
}
