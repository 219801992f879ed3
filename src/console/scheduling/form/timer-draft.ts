import { filePolicies } from '../../../model/timers/file-schedule.js';
import type { TargetKind } from '../../../model/timers/timer-definition.js';
import { defaultTimerOptions, type TimerOptions, timerOptionsOf } from '../../../model/timers/timer-options.js';
import type { ClosedDayRule, TimingInput } from '../../../model/timers/timer-schedule.js';
import type { TimerInput } from '../../../model/timers/timer.js';
import type { Timer } from '../../api/types.js';
import { parametersOf, rowsOf, type ParameterRow } from '../../parts/parameter-rows.js';
import { missingFrom, newScheduleDraft, scheduleDraftOf, scheduleOf, type ScheduleDraft } from './schedule-draft.js';

/** A timer as it is being edited. It has every field of a timer, so that saving it loses none. */
export interface TimerDraft extends TimerOptions {
  id: string;
  description: string;
  kind: TargetKind;
  target: string;
  method: string;
  parameters: ParameterRow[];
  schedules: ScheduleDraft[];
  businessCalendar: string;
  onClosedDay: ClosedDayRule;
  retryTimes: string;
  retryDelay: string;
  deadlineKind: '' | 'by' | 'within';
  deadline: string;
  deadlineFrom: string;
  deadlineJob: string;
  /** JSON text. */
  info: string;
  paused: boolean;
}

export interface DraftProps {
  draft: TimerDraft;
  change: (changes: Partial<TimerDraft>) => void;
}

export function newTimerDraft(job: string, timezone: string): TimerDraft {
  return {
    ...defaultTimerOptions,
    id: '',
    description: '',
    kind: 'job',
    target: job,
    method: '',
    parameters: [],
    schedules: [newScheduleDraft(timezone)],
    businessCalendar: '',
    onClosedDay: 'skip',
    retryTimes: '',
    retryDelay: '',
    deadlineKind: '',
    deadline: '',
    deadlineFrom: '',
    deadlineJob: '',
    info: '',
    paused: false,
  };
}

export function timerDraftOf(timer: Timer): TimerDraft {
  const { retry, deadline } = timer;
  const kind = timer.job ? 'job' : timer.callback ? 'callback' : 'event';
  return {
    ...timerOptionsOf(timer),
    id: timer.id,
    description: timer.description ?? '',
    kind,
    target: timer[kind] ?? '',
    method: timer.method ?? '',
    parameters: rowsOf(timer.parameters),
    schedules: [timer.schedule].flat().map(scheduleDraftOf),
    businessCalendar: timer.businessCalendar ?? '',
    onClosedDay: timer.onClosedDay ?? 'skip',
    retryTimes: String(retry?.times ?? ''),
    retryDelay: retry?.delay ?? '',
    deadlineKind: deadline ? (deadline.by ? 'by' : 'within') : '',
    deadline: deadline?.by ?? deadline?.within ?? '',
    deadlineFrom: deadline?.from ?? '',
    deadlineJob: deadline?.job ?? '',
    info: (timer.info ?? null) === null ? '' : JSON.stringify(timer.info, null, 2),
    paused: timer.paused,
  };
}

export function missingFromTiming({ schedules }: TimerDraft): string | undefined {
  return schedules.map(missingFrom).find(Boolean);
}

export function waitsForFiles({ schedules }: TimerDraft): boolean {
  return schedules.some(({ kind }) => kind === 'onFile');
}

/** The draft's own policies, but for those that would drop a file. */
export function policiesOf(draft: TimerDraft): Pick<TimerOptions, 'missed' | 'overlap'> {
  const { missed, overlap } = draft;
  return waitsForFiles(draft) ? { ...filePolicies, ...(overlap === 'allow' && { overlap }) } : { missed, overlap };
}

export function timingOf({ schedules, businessCalendar, onClosedDay }: TimerDraft): TimingInput {
  return { schedule: schedules.map(scheduleOf), ...(businessCalendar && { businessCalendar, onClosedDay }) };
}

/** What to send, but for `paused`, which only a new timer takes from the form. Throws when the form is incomplete. */
export function timerOf(draft: TimerDraft): TimerInput {
  const fault = missingFromTiming(draft) ?? infoFault(draft.info);
  if (fault) throw new Error(fault);
  const { kind, retryTimes, retryDelay, deadlineKind } = draft;
  const from = (waitsForFiles(draft) && deadlineKind === 'by' && draft.deadlineFrom.trim()) || undefined;
  return {
    ...timerOptionsOf(draft),
    ...policiesOf(draft),
    id: draft.id.trim(),
    description: draft.description || null,
    [kind]: draft.target.trim(),
    method: (kind === 'callback' && draft.method.trim()) || null,
    parameters: parametersOf(draft.parameters),
    ...timingOf(draft),
    retry: retryTimes && kind !== 'event' ? { times: Number(retryTimes), delay: retryDelay.trim() || undefined } : null,
    deadline: deadlineKind
      ? { [deadlineKind]: draft.deadline.trim(), from, job: draft.deadlineJob || undefined }
      : null,
    info: draft.info.trim() ? (JSON.parse(draft.info) as unknown) : null,
  };
}

export function infoFault(info: string): string | undefined {
  try {
    if (info.trim()) JSON.parse(info);
    return undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return 'Info must be JSON, such as {"team": "billing"}, or "text" in quotes.';
    throw error;
  }
}
