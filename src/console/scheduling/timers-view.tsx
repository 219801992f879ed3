import type { VNode } from 'preact';
import { api } from '../api/request.js';
import type { Timer } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { useSettled } from '../api/use-settled.js';
import { Checkbox, TextField } from '../parts/fields.js';
import { Empty } from '../parts/layout.js';
import { Loaded } from '../parts/loaded.js';
import { pageLimit, Pager, pageSize } from '../parts/pager.js';
import { changeQuery, useRoute, type Query } from '../shell/route.js';
import { TimerTable } from './timer-table.js';
import { TimersPage } from './timers-page.js';

export function TimersView(): VNode {
  const route = useRoute();
  const { search = '', paused } = Object.fromEntries(route.query);
  const offset = Number(route.query.get('offset'));
  const url = api(['timers'], { search: useSettled(search.trim()), paused, offset, limit: pageLimit });
  const timers = useResource<Timer[]>(url, { keepPrevious: true });
  const filter = (changes: Query): void => changeQuery(route, { ...changes, offset: null });
  return (
    <TimersPage>
      <div class="filters">
        <TextField
          label="Search"
          type="search"
          placeholder="Id, job or description"
          value={search}
          onChange={(search) => filter({ search })}
        />
        <Checkbox label="Only paused" value={paused === 'true'} onChange={(paused) => filter({ paused })} />
      </div>
      <Loaded from={timers}>
        {(rows) => (
          <div class="card">
            {rows.length > 0 && <TimerTable timers={rows.slice(0, pageSize)} />}
            {rows.length === 0 && route.query.size > 0 && <Empty title="No timer matches" />}
            {rows.length === 0 && route.query.size === 0 && (
              <Empty title="No timers yet">
                A timer runs a job on a schedule. Create one here, or declare it with the code in{' '}
                <code>jobs/timers.xml</code>.
              </Empty>
            )}
            <Pager name="offset" next={rows.length > pageSize && offset + pageSize} />
          </div>
        )}
      </Loaded>
    </TimersPage>
  );
}
