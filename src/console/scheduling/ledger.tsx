import type { VNode } from 'preact';
import { occurrenceOutcomes } from '../../model/timers/timer-occurrence.js';
import { api } from '../api/request.js';
import type { Occurrence } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { SelectField, type Options } from '../parts/fields.js';
import { Card, Empty } from '../parts/layout.js';
import { ExecutionLink, TimerLink } from '../parts/links.js';
import { Loaded } from '../parts/loaded.js';
import { pageLimit, Pager, pageSize } from '../parts/pager.js';
import { Status } from '../parts/status.js';
import { Table } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { changeQuery, useRoute } from '../shell/route.js';
import { explanationOf, Outcome } from './outcome.js';
import { TimersPage } from './timers-page.js';

const choices: Options<string> = [
  ['', 'Everything'],
  ['troubled', 'Only trouble'],
  ['fired', 'Fired'],
  ['missed', 'Missed'],
  ['skipped', 'Skipped'],
  ['failed', 'Failed'],
  ['waiting', 'Waiting'],
];

export function LedgerView(): VNode {
  return (
    <TimersPage>
      <Ledger />
    </TimersPage>
  );
}

/** What became of each scheduled time, of one timer or of all. */
export function Ledger({ timerId, zone }: { timerId?: string; zone?: string }): VNode {
  const route = useRoute();
  const show = route.query.get('show') ?? '';
  const offset = Number(route.query.get('offset'));
  const filter = show === 'troubled' ? { troubled: true } : { outcome: show || occurrenceOutcomes.join() };
  const url = api(timerId ? ['timers', timerId, 'history'] : ['occurrences'], { ...filter, offset, limit: pageLimit });
  const occurrences = useResource<Occurrence[]>(url, { keepPrevious: true });
  const chooser = (
    <SelectField
      label="Show"
      value={show}
      options={choices}
      onChange={(show) => changeQuery(route, { show, offset: null })}
    />
  );
  return (
    <Card title="Ledger" aside={chooser}>
      <Loaded from={occurrences}>
        {(rows) => (
          <>
            {rows.length === 0 ? (
              <Empty title={show ? 'No occurrence matches' : 'Nothing has fallen due yet'}>
                Every scheduled time or file is recorded here, whether or not it ran.
              </Empty>
            ) : (
              <Table
                label="Ledger"
                rows={rows.slice(0, pageSize)}
                rowKey={({ occurrenceId }) => occurrenceId}
                columns={[
                  !timerId && { title: 'Timer', kind: 'lead', cell: (row) => <TimerLink id={row.timerId} /> },
                  { title: 'Scheduled', kind: timerId ? 'lead' : undefined, cell: (row) => scheduledCell(row, zone) },
                  rows.some(({ file }) => file) && {
                    title: 'File',
                    kind: 'text',
                    cell: ({ file }) => file && <code>{file}</code>,
                  },
                  { title: 'Outcome', kind: 'badge', cell: (row) => <Outcome of={row} /> },
                  { title: 'Result', cell: resultCell },
                  { title: 'Note', kind: 'text', cell: explanationOf },
                ]}
              />
            )}
            <Pager name="offset" next={rows.length > pageSize && offset + pageSize} />
          </>
        )}
      </Loaded>
    </Card>
  );
}

function scheduledCell({ scheduledTime, lastScheduledTime, count, cause }: Occurrence, zone?: string): VNode {
  return (
    <>
      <Time at={scheduledTime} zone={zone} seconds="nonzero" />
      {count > 1 && cause !== 'file' && (
        <p class="muted small">
          to <Time at={lastScheduledTime} zone={zone} seconds="nonzero" />
        </p>
      )}
    </>
  );
}

function resultCell({ batchStatus, lastExecutionId }: Occurrence): VNode | null {
  if (!batchStatus) return null;
  return (
    <span class="inline">
      <Status of={batchStatus} />
      {lastExecutionId !== null && <ExecutionLink id={lastExecutionId} />}
    </span>
  );
}
