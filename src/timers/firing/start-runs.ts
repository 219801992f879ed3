import { BatchRuntimeError } from '../../model/errors/errors.js';
import { isFatal } from '../../model/errors/fatal.js';
import { SecretKeyError } from '../../model/secrets/keyring.js';
import { Redactor } from '../../model/secrets/redactor.js';
import type { Store } from '../../repository/store.js';
import type { OccurrenceRecord } from '../../repository/timers/firings.js';
import { reasonOf } from '../reason.js';
import type { TimerContext } from '../timer-context.js';
import { type DecryptedTimer, decryptTimer } from '../service/timer-secrets.js';
import type { Turn } from './turn.js';

// Keeps a transaction short when a timer has a long backlog. The rest follow in its next turn.
const STARTS_PER_TURN = 50;

/** Makes the retries that are due, and starts the waiting occurrences that the overlap rule lets through. */
export async function startRuns(turn: Turn, context: TimerContext, store: Store): Promise<void> {
  for (let started = 0; started < STARTS_PER_TURN; started++) {
    const run = nextToStart(turn);
    if (!run) return;
    await startRun(turn, run, context, store);
  }
}

/** The occurrence that may start now, if there is one. */
export function nextToStart(turn: Turn): OccurrenceRecord | undefined {
  const { active, now, timer, work } = turn;
  const retry = active.find((run) => run.state === 'pending' && (run.dueTime ?? now) <= now && mayStart(turn, run));
  if (retry) return retry;
  const isBusy = active.length > 0 || work.hasRestartedRun;
  const isBackfilling = active.some(({ cause }) => cause === 'backfill');
  const isFree = ({ cause }: OccurrenceRecord): boolean =>
    timer.definition.overlap === 'allow' ? cause !== 'backfill' || !isBackfilling : !isBusy;
  const waiting = turn.inState('waiting').filter((run) => mayStart(turn, run) && isFree(run));
  return waiting.sort((a, b) => a.scheduledTime - b.scheduledTime)[0];
}

/** A pause holds back all but what someone has asked for by hand. A withdrawn timer starts nothing until it is back. */
export function mayStart({ timer }: Turn, { cause }: OccurrenceRecord): boolean {
  if (timer.ended === 'withdrawn') return false;
  return !timer.paused || cause === 'manual' || cause === 'backfill';
}

/** Makes an attempt: queues the job in this transaction, or notes the call for when that has committed. */
export async function startRun(turn: Turn, run: OccurrenceRecord, context: TimerContext, store: Store): Promise<void> {
  // Without the key this throws before anything is recorded, so the occurrence waits for a process that has it.
  const timer = decryptTimer(turn.timer, context);
  const { kind, parameters, secretNames } = timer.definition;
  const firedTime = run.firedTime ?? turn.now;
  turn.change(run, { outcome: 'fired', state: 'running', dueTime: null, attempts: run.attempts + 1, firedTime });
  if (kind !== 'job') {
    turn.change(run, { status: 'STARTED', workerId: context.workerId });
    turn.calls.push(run);
    return;
  }
  try {
    await launch(turn, timer, run, context, store);
  } catch (error) {
    if (!(error instanceof BatchRuntimeError) || error instanceof SecretKeyError || isFatal(error)) throw error;
    const verb = run.executionId === null ? 'start' : 'restart';
    const reason = `could not ${verb} the job: ${reasonOf(error, new Redactor(parameters, secretNames))}`;
    turn.change(run, { state: 'done', reason, ...(verb === 'start' && { outcome: 'failed', firedTime: null }) });
    turn.notice('error', reason);
  }
}

async function launch(
  turn: Turn,
  timer: DecryptedTimer,
  run: OccurrenceRecord,
  { jobs }: TimerContext,
  store: Store,
): Promise<void> {
  const { id: timerId, definition } = timer;
  const origin = { timerId, startedBy: run.by ?? `timer:${timerId}` };
  if (run.latest) {
    await jobs.restart(store, run.latest.id, { timerId, startedBy: `timer:${timerId}` });
    turn.notice('info', `restarts execution ${run.latest.id}: retry ${run.attempts - 1} of ${definition.retry?.times}`);
    return;
  }
  const { info } = definition;
  const parameters = {
    ...(info !== null && { timerInfo: typeof info === 'string' ? info : JSON.stringify(info) }),
    ...definition.parameters,
    timerId,
    scheduledTime: new Date(run.scheduledTime).toISOString(),
    scheduledDate: run.scheduledDate,
  };
  turn.change(run, { executionId: await jobs.start(store, definition, parameters, origin) });
}
