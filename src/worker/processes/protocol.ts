// What a worker and its job processes say to each other.
import type { Command } from '../../engine/execution/run-control.js';
import type { RuntimeEventMap } from '../../model/executions/events.js';
import type { LogLevel } from '../../model/log.js';
import type { Cause } from '../../operator/recovery.js';
import type { ExecutionClaim, PartitionClaim } from '../../repository/ownership/claims.js';
import type { Call } from '../../timers/callbacks/callback-instance.js';

/** The file descriptors of a job process's channels: two for its main thread, and one for its watchdog. */
export const descriptors = { orders: 3, reports: 4, watchdog: 5 };

/** How often each side shows that it is awake, in milliseconds. Waits are counted in these, so a sleep of the whole machine is no silence. */
export const tick = 100;

/** The events that arise in a job process. Its worker raises the others itself. */
export const stepEvents = ['stepStarted', 'stepEnded'] as const;

export type Work =
  | { kind: 'execution'; claim: ExecutionClaim }
  | { kind: 'partition'; claim: PartitionClaim; parallel: boolean }
  | { kind: 'call'; call: Call };

/** What work needs its worker to do. */
export type Question = { kind: 'runPartition'; id: number; parallel: boolean } | { kind: 'cancelTimer' };

/** `task` numbers the work that a process is sent, from 1. */
export type Order =
  | { kind: 'setUp'; setup: unknown; limits: WatchdogLimits }
  | { kind: 'run'; task: number; work: Work }
  | { kind: 'command'; task: number; command: Command }
  | { kind: 'answer'; question: number; value?: unknown; failure?: string }
  /** Most workers have no listener, and a short job is quicker for not waking them. */
  | { kind: 'forwardEvents' }
  /** Follows the last work that was sent before the worker heard of a block. */
  | { kind: 'reopen' }
  | { kind: 'close' };

export type Report =
  | { kind: 'ready' }
  | { kind: 'unable'; message: string }
  | { kind: 'reopened' }
  | { kind: 'done'; task: number; result?: unknown }
  | { kind: 'broke'; task: number; cause: Cause }
  | { kind: 'ask'; task: number; question: number; about: Question }
  | { kind: 'log'; level: LogLevel; fields: object; message: string }
  | { kind: 'event'; name: keyof RuntimeEventMap; event: RuntimeEventMap[keyof RuntimeEventMap] };

export interface WatchdogLimits {
  /** How long the worker may be suspended before its process ends itself, in milliseconds. */
  silence: number;
  /** In megabytes. */
  memory?: number;
}

/** The state of a process whose event loop does not turn. */
export interface Block {
  /** The task whose code runs, or 0 if it is no task's. */
  by: number;
  /** In milliseconds, so far. */
  duration: number;
  executionsWithPrograms: number[];
}

/** What the watchdog says at each tick. */
export interface Pulse {
  block?: Block;
  /** Set once when it closes the process to new work. Tasks after this one have not begun, and will not. */
  closedAfter?: number;
  /** Its last words, when the process has passed its memory limit. */
  isOverLimit?: true;
}
