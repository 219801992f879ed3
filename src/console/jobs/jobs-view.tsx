import type { VNode } from 'preact';
import { api } from '../api/request.js';
import type { Job } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { TextField } from '../parts/fields.js';
import { ExecutionStatus } from '../executions/warnings.js';
import { Empty, Page } from '../parts/layout.js';
import { ExecutionLink, JobLink } from '../parts/links.js';
import { Loaded } from '../parts/loaded.js';
import { Badge } from '../parts/status.js';
import { Table } from '../parts/table.js';
import { Duration, Time } from '../parts/time.js';
import { changeQuery, useRoute } from '../shell/route.js';
import { StartButton } from './start-button.js';

export function JobsView(): VNode {
  const route = useRoute();
  const search = route.query.get('search') ?? '';
  const jobs = useResource<Job[]>(api(['jobs']));
  return (
    <Page title="Jobs">
      <div class="filters">
        <TextField
          label="Search"
          type="search"
          placeholder="Name"
          value={search}
          onChange={(search) => changeQuery(route, { search })}
        />
      </div>
      <Loaded from={jobs}>
        {(all) => {
          const matching = all.filter(({ name }) => name.toLowerCase().includes(search.trim().toLowerCase()));
          if (matching.length > 0)
            return (
              <div class="card">
                <JobTable jobs={matching} />
              </div>
            );
          return (
            <div class="card">
              {all.length > 0 ? (
                <Empty title="No job matches" />
              ) : (
                <Empty title="No jobs yet">
                  Put a job XML file in the jobs folder, or run <code>batchwright init</code> for an example.
                </Empty>
              )}
            </div>
          );
        }}
      </Loaded>
    </Page>
  );
}

function JobTable({ jobs }: { jobs: readonly Job[] }): VNode {
  return (
    <Table
      label="Jobs"
      rows={jobs}
      rowKey={({ file }) => file}
      columns={[
        { title: 'Job', kind: 'lead', cell: ({ name }) => <JobLink name={name} /> },
        { title: 'Last result', kind: 'badge', cell: resultCell },
        {
          title: 'Last run',
          cell: ({ lastExecution: last }) => last && <Time at={last.startTime ?? last.createTime} />,
        },
        { title: 'Duration', kind: 'number', cell: ({ lastExecution: last }) => last && <Duration of={last} /> },
        { title: 'Next run', kind: 'text', cell: ({ nextTimeout }) => nextTimeout && <Time at={nextTimeout} /> },
        { title: 'Actions', kind: 'actions', cell: (job) => <StartButton job={job} /> },
      ]}
    />
  );
}

function resultCell({ problems, lastExecution }: Job): VNode {
  if (problems.length > 0)
    return (
      <Badge tone="bad" icon="warning">
        Cannot start
      </Badge>
    );
  if (!lastExecution) return <span class="muted">Never run</span>;
  return (
    <span class="inline">
      <ExecutionStatus of={lastExecution} />
      <ExecutionLink id={lastExecution.executionId} />
    </span>
  );
}
