import type { VNode } from 'preact';
import { api } from '../api/request.js';
import type { Mark } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { Card } from '../parts/layout.js';
import { ExecutionLink } from '../parts/links.js';
import { Loaded } from '../parts/loaded.js';
import { statusLooks } from '../parts/status.js';
import { Table } from '../parts/table.js';
import { none, Time } from '../parts/time.js';

/** How far an incremental job has read. Any other job has no card. */
export function JobMarks({ name }: { name: string }): VNode | null {
  const marks = useResource<Mark[]>(api(['jobs', name, 'marks']));
  if (!marks.data?.length) return null;
  return (
    <Card title="Marks">
      <Loaded from={marks}>
        {(rows) => (
          <Table
            label="Marks"
            rows={rows}
            rowKey={(mark) => mark.name}
            columns={[
              { title: 'Mark', kind: 'lead', cell: (mark) => mark.name },
              { title: 'Read up to', kind: 'text', cell: valueCell },
              { title: 'Set', cell: ({ updateTime }) => <Time at={updateTime} /> },
              {
                title: 'By',
                kind: 'text',
                cell: ({ executionId, setBy }) => (executionId ? <ExecutionLink id={executionId} /> : (setBy ?? none)),
              },
              { title: 'Held by', kind: 'text', cell: holderCell },
            ]}
          />
        )}
      </Loaded>
    </Card>
  );
}

function valueCell({ value }: Mark): VNode {
  return value === null ? none : <code>{typeof value === 'string' ? value : JSON.stringify(value)}</code>;
}

function holderCell({ holder }: Mark): VNode {
  if (!holder) return none;
  return (
    <>
      <ExecutionLink id={holder.executionId} /> {statusLooks[holder.batchStatus].label}
    </>
  );
}
