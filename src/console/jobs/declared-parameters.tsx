import type { VNode } from 'preact';
import type { DeclaredParameter } from '../../model/jobs/declared-parameter.js';
import { Card } from '../parts/layout.js';
import { Table } from '../parts/table.js';

export function DeclaredParameters({ of }: { of: readonly DeclaredParameter[] }): VNode {
  return (
    <Card title="Parameters">
      <Table
        label="Parameters"
        rows={of}
        rowKey={({ name }) => name}
        columns={[
          { title: 'Name', kind: 'lead', cell: ({ name }) => name },
          { title: 'Type', kind: 'text', cell: ({ type, choices }) => choices.join(', ') || type },
          {
            title: 'Default',
            kind: 'text',
            cell: (each) => each.default || <span class="muted">{each.required ? 'Required' : 'None'}</span>,
          },
          of.some(({ description }) => description) && {
            title: 'Description',
            kind: 'text',
            cell: ({ description }) => description,
          },
        ]}
      />
    </Card>
  );
}
