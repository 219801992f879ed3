import type { VNode } from 'preact';
import { api } from '../api/request.js';
import type { Reject } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { Icon } from '../parts/icon.js';
import { Empty } from '../parts/layout.js';
import { Loaded } from '../parts/loaded.js';
import { pageLimit, Pager, pageSize } from '../parts/pager.js';
import { Table } from '../parts/table.js';
import { useRoute } from '../shell/route.js';

export function Rejects({ executionId, running }: { executionId: number; running: boolean }): VNode {
  const after = useRoute().query.get('after');
  const rejects = useResource<Reject[]>(api(['executions', executionId, 'rejects'], { after, limit: pageLimit }), {
    isBusy: () => running,
    keepPrevious: true,
  });
  return (
    <Loaded from={rejects}>
      {(rows) =>
        rows.length === 0 ? (
          <Empty title="No rejects">Records that a step rejects or skips are kept here, each with its reason.</Empty>
        ) : (
          <>
            <div class="toolbar">
              <a class="button" href={api(['executions', executionId, 'rejects.csv'])} download>
                <Icon name="download" />
                Download all as CSV
              </a>
            </div>
            <Table
              label="Rejects"
              rows={rows.slice(0, pageSize)}
              rowKey={({ rejectId }) => rejectId}
              columns={[
                { title: 'Where', kind: 'lead', cell: placeCell },
                { title: 'Reason', kind: 'text', cell: ({ error }) => error.message },
                {
                  title: 'Record',
                  kind: 'text',
                  cell: ({ item }) => (
                    <code class="record">{typeof item === 'string' ? item : JSON.stringify(item)}</code>
                  ),
                },
              ]}
            />
            <Pager name="after" next={rows.length > pageSize && rows[pageSize - 1]?.rejectId} />
          </>
        )
      }
    </Loaded>
  );
}

function placeCell({ source, line, stepName, partition, kind, phase }: Reject): VNode {
  const step = partition === null ? stepName : `${stepName}[${partition}]`;
  const place = [source?.split(/[/\\]/).at(-1), line !== null && `line ${line}`].filter(Boolean).join(', ');
  return (
    <>
      <span title={source ?? undefined}>{place || step}</span>
      <p class="muted small">
        {place && `${step}: `}
        {kind} on {phase}
      </p>
    </>
  );
}
