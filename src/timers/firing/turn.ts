import type { OccurrenceRecord, OpenWork, TurnResult } from '../../repository/timers/firings.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import type { Timing } from '../../schedule/timing.js';
import { Zone } from '../../schedule/zone.js';

/** One look at a locked timer: its open work, and the changes that the steps of the turn make to it. */
export class Turn implements TurnResult {
  readonly changed = new Set<OccurrenceRecord>();
  readonly usedSignals: number[] = [];
  readonly keptSignals: number[] = [];
  /** The occurrences that a deadline applies to. */
  readonly expected: Pick<OccurrenceRecord, 'scheduledTime' | 'scheduledDate'>[] = [];
  /** The callbacks to call, and the lines to log, once the turn has committed. */
  readonly calls: OccurrenceRecord[] = [];
  readonly notices: { level: 'info' | 'warn' | 'error'; message: string }[] = [];
  readonly accountedBefore: number;
  /** When the last run that ended in this turn did so. */
  lastEnd: number | undefined;
  readonly #waitingNotLoaded: number;

  /** `timing` is null when the business calendar cannot be read, and the schedule is then left as it stands. */
  constructor(
    readonly timer: TimerRecord,
    public timing: Timing | null,
    readonly work: OpenWork,
    readonly now: number,
  ) {
    this.accountedBefore = timer.accountedUntil;
    this.#waitingNotLoaded = work.waitingCount - this.inState('waiting').length;
  }

  get zone(): Zone {
    return Zone.named(this.timer.definition.schedules[0].timezone);
  }

  get waitingCount(): number {
    return this.#waitingNotLoaded + this.inState('waiting').length;
  }

  /** The runs that have begun and are not over, a run that waits for its retry among them. */
  get active(): OccurrenceRecord[] {
    return this.inState('pending', 'running', 'ended');
  }

  inState(...states: OccurrenceRecord['state'][]): OccurrenceRecord[] {
    return this.work.occurrences.filter(({ state }) => states.includes(state));
  }

  /** Adds an occurrence to the ledger. It waits to be started, unless `fields` gives it an outcome. */
  add(scheduledTime: number, fields: Partial<OccurrenceRecord> = {}): OccurrenceRecord {
    const occurrence: OccurrenceRecord = {
      ...{ id: null, scheduledTime, lastScheduledTime: scheduledTime, count: 1 },
      ...{ scheduledDate: this.zone.date(scheduledTime), cause: 'schedule', by: null, reason: null },
      ...{ outcome: 'waiting', state: fields.outcome ? 'done' : 'waiting', attempts: 0, status: null },
      ...{ dueTime: null, firedTime: null, endTime: null, executionId: null, workerId: null },
      ...fields,
    };
    this.work.occurrences.push(occurrence);
    this.changed.add(occurrence);
    return occurrence;
  }

  change(occurrence: OccurrenceRecord, fields: Partial<OccurrenceRecord>): void {
    this.changed.add(Object.assign(occurrence, fields));
  }

  notice(level: 'info' | 'warn' | 'error', message: string): void {
    this.notices.push({ level, message: `timer "${this.timer.id}" ${message}` });
  }
}
