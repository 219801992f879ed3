import type { VNode } from 'preact';
import { isRunning, runningStatuses } from '../../model/executions/batch-status.js';
import { api } from '../api/request.js';
import type { Execution, Job } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { PurgeButton } from '../operations/purge.js';
import { Checkbox, namesOr, SelectField, type Options } from '../parts/fields.js';
import { Empty, Page } from '../parts/layout.js';
import { Loaded } from '../parts/loaded.js';
import { pageLimit, Pager, pageSize } from '../parts/pager.js';
import { changeQuery, href, useRoute, type Query } from '../shell/route.js';
import { ExecutionTable } from './execution-table.js';

const statuses: Options<string> = [
  ['', 'Any status'],
  [runningStatuses.join(), 'Running or queued'],
  ['COMPLETED', 'Completed'],
  ['FAILED', 'Failed'],
  ['STOPPED', 'Stopped'],
  ['FAILED,STOPPED', 'Failed or stopped'],
  ['ABANDONED', 'Abandoned'],
];

const periods: Options<string> = [
  ['', 'Any time'],
  ['1h', 'Last hour'],
  ['12h', 'Last 12 hours'],
  ['24h', 'Last 24 hours'],
  ['3d', 'Last 3 days'],
  ['7d', 'Last 7 days'],
  ['30d', 'Last 30 days'],
];

export const someRunning = (executions: readonly Execution[]): boolean =>
  executions.some(({ batchStatus }) => isRunning(batchStatus));

export function ExecutionsView(): VNode {
  const route = useRoute();
  const { job = '', status = '', since = '', latest, before } = Object.fromEntries(route.query);
  const jobs = useResource<Job[]>(api(['jobs']), { fixed: true }).data ?? [];
  const executions = useResource<Execution[]>(
    api(['executions'], { job, status, since, latest, before, limit: pageLimit }),
    {
      isBusy: someRunning,
      keepPrevious: true,
    },
  );
  const filter = (changes: Query): void => changeQuery(route, { ...changes, before: null });
  return (
    <Page title="Executions" actions={<PurgeButton />}>
      <div class="filters">
        <SelectField
          label="Job"
          value={job}
          options={namesOr(
            'Any job',
            jobs.map(({ name }) => name),
          )}
          onChange={(job) => filter({ job })}
        />
        <SelectField label="Status" value={status} options={statuses} onChange={(status) => filter({ status })} />
        <SelectField label="Created" value={since} options={periods} onChange={(since) => filter({ since })} />
        <Checkbox
          label="Hide those that were restarted"
          value={latest === 'true'}
          onChange={(latest) => filter({ latest })}
        />
      </div>
      <Loaded from={executions}>
        {(rows) => (
          <div class="card">
            {rows.length > 0 ? (
              <ExecutionTable executions={rows.slice(0, pageSize)} />
            ) : (
              <NoExecutions filtered={route.query.size > 0} />
            )}
            <Pager name="before" next={rows.length > pageSize && rows[pageSize - 1]?.executionId} />
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function NoExecutions({ filtered }: { filtered: boolean }): VNode {
  return filtered ? (
    <Empty title="No execution matches">
      <a href={href(['executions'])}>Clear the filters</a>
    </Empty>
  ) : (
    <Empty title="Nothing has run yet">
      Start one of the <a href={href(['jobs'])}>jobs</a>.
    </Empty>
  );
}
