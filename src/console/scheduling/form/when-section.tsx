import type { VNode } from 'preact';
import type { BusinessCalendarInfo } from '../../../model/timers/timer-schedule.js';
import { api } from '../../api/request.js';
import { useResource } from '../../api/use-resource.js';
import { namesOr, optionsOf, SelectField } from '../../parts/fields.js';
import { Icon } from '../../parts/icon.js';
import { Card } from '../../parts/layout.js';
import { closedDayLabels } from '../policies.js';
import { newScheduleDraft } from './schedule-draft.js';
import { ScheduleFields } from './schedule-fields.js';
import type { DraftProps } from './timer-draft.js';

export function WhenSection({ draft, change, jobNames }: DraftProps & { jobNames: readonly string[] }): VNode {
  const calendars = useResource<BusinessCalendarInfo[]>(api(['calendars']), { fixed: true });
  const { schedules, businessCalendar } = draft;
  const canHaveMore = schedules.every(({ kind }) => ['calendar', 'cron', 'every', 'at'].includes(kind));
  const addSchedule = (): void => change({ schedules: [...schedules, newScheduleDraft(schedules[0]?.timezone ?? '')] });
  return (
    <Card title="When">
      <div class="form-body">
        {schedules.map((schedule, index) => (
          <fieldset class={schedules.length > 1 ? 'schedule one-of-several' : 'schedule'}>
            <legend class={schedules.length > 1 ? undefined : 'visually-hidden'}>Schedule {index + 1}</legend>
            <ScheduleFields
              schedule={schedule}
              jobNames={jobNames}
              change={(changes) => change({ schedules: schedules.with(index, { ...schedule, ...changes }) })}
            />
            {schedules.length > 1 && (
              <button type="button" class="link" onClick={() => change({ schedules: schedules.toSpliced(index, 1) })}>
                Remove schedule {index + 1}
              </button>
            )}
          </fieldset>
        ))}
        {canHaveMore && (
          <button type="button" class="link" onClick={addSchedule}>
            <Icon name="plus" />
            Add a schedule
          </button>
        )}
        <div class="fields">
          <SelectField
            label="Business calendar"
            value={businessCalendar}
            error={calendars.error?.message}
            options={namesOr('None: every day is open', calendars.data?.map(({ name }) => name) ?? [])}
            onChange={(businessCalendar) => change({ businessCalendar })}
          />
          <SelectField
            label="On a closed day"
            disabled={!businessCalendar}
            value={draft.onClosedDay}
            options={optionsOf(closedDayLabels)}
            onChange={(onClosedDay) => change({ onClosedDay })}
          />
        </div>
      </div>
    </Card>
  );
}
