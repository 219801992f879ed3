import type { VNode } from 'preact';
import type { BusinessCalendarInfo } from '../../model/timers/timer-schedule.js';
import { api } from '../api/request.js';
import { useResource } from '../api/use-resource.js';
import { now } from '../format/clock.js';
import { Loaded } from '../parts/loaded.js';
import { Badge } from '../parts/status.js';
import { Table } from '../parts/table.js';
import { TimersPage } from './timers-page.js';

const day = 86_400_000;
const warnDaysAhead = 30;

export function CalendarsView(): VNode {
  const calendars = useResource<BusinessCalendarInfo[]>(api(['calendars']));
  return (
    <TimersPage>
      <Loaded from={calendars}>
        {(rows) => (
          <div class="card">
            <Table
              label="Business calendars"
              rows={rows}
              rowKey={({ name }) => name}
              columns={[
                { title: 'Calendar', kind: 'lead', cell: ({ name }) => name },
                { title: 'File', kind: 'text', cell: ({ file }) => file ?? <span class="muted">Built in</span> },
                { title: 'Weekend', kind: 'text', cell: ({ weekend }) => weekend.join(', ') || 'None' },
                { title: 'Holidays known until', kind: 'text', cell: coverageCell },
              ]}
            />
          </div>
        )}
      </Loaded>
      <p class="muted">
        A business calendar is an iCalendar file or a list of dates in <code>jobs/calendars/</code>. A timer that names
        one skips its closed days, or moves to a business day.
      </p>
    </TimersPage>
  );
}

function coverageCell({ coversUntil }: BusinessCalendarInfo): VNode {
  if (!coversUntil) return <span class="muted">No end</span>;
  const daysLeft = (Date.parse(coversUntil) + day - now()) / day;
  return (
    <span class="inline">
      {coversUntil}
      {daysLeft < warnDaysAhead && (
        <Badge tone={daysLeft < 0 ? 'bad' : 'warn'} icon="warning">
          {daysLeft < 0 ? 'Out of dates' : 'Runs out soon'}
        </Badge>
      )}
    </span>
  );
}
