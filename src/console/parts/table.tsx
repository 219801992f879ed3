import type { ComponentChildren, VNode } from 'preact';

export interface Column<Row> {
  title: string;
  cell: (row: Row) => ComponentChildren;
  /**
   * `lead` names the row, `number` is aligned right, `text` may be long, and `actions` has no visible heading.
   * On a phone each row becomes a block, in which all but `number` and `text` go without their title.
   */
  kind?: 'lead' | 'number' | 'text' | 'actions' | 'badge';
}

interface TableProps<Row> {
  label: string;
  rows: readonly Row[];
  rowKey: (row: Row) => string | number;
  /** `false` stands for a column that is left out. */
  columns: (Column<Row> | false)[];
}

export function Table<Row>({ label, rows, rowKey, columns }: TableProps<Row>): VNode {
  const shown = columns.filter((column) => column !== false);
  return (
    <div class="table-frame">
      <table aria-label={label}>
        <thead>
          <tr>
            {shown.map(({ title, kind = 'plain' }) => (
              <th key={title} scope="col" class={`cell-${kind}`}>
                {kind === 'actions' ? <span class="visually-hidden">{title}</span> : title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={rowKey(row)}>
              {shown.map(({ title, kind = 'plain', cell }) => (
                <td key={title} class={`cell-${kind}`} data-title={title}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
