import type { VNode } from 'preact';
import type { AlertDelivery, AlertKind, AlertRecord } from '../../model/monitoring/alert.js';
import type { Json } from '../../model/api-types.js';
import { api } from '../api/request.js';
import { useResource } from '../api/use-resource.js';
import { counted } from '../format/amounts.js';
import { Empty, Page } from '../parts/layout.js';
import { ExecutionLink, TimerLink } from '../parts/links.js';
import { Loaded } from '../parts/loaded.js';
import { pageLimit, Pager, pageSize } from '../parts/pager.js';
import { Badge, type Look } from '../parts/status.js';
import { Table } from '../parts/table.js';
import { Time } from '../parts/time.js';
import { useRoute } from '../shell/route.js';
import { Checks } from './checks.js';

type Alert = Json<AlertRecord>;

const kindLooks: Record<AlertKind, Look> = {
  'job-failed': { tone: 'bad', icon: 'cross', label: 'Failed' },
  'job-overran': { tone: 'warn', icon: 'clock', label: 'Running long' },
  'job-recovered': { tone: 'good', icon: 'check', label: 'Recovered' },
  'deadline-missed': { tone: 'bad', icon: 'clock', label: 'Deadline missed' },
  'timer-changed': { tone: 'warn', icon: 'clock', label: 'Timer changed' },
  'watch-failed': { tone: 'bad', icon: 'warning', label: 'Cannot list files' },
};

export function AlertsView(): VNode {
  const offset = Number(useRoute().query.get('offset'));
  const alerts = useResource<Alert[]>(api(['alerts'], { offset, limit: pageLimit }), { keepPrevious: true });
  return (
    <Page title="Alerts">
      <Checks />
      <Loaded from={alerts}>
        {(rows) => (
          <div class="card">
            {rows.length === 0 ? (
              <Empty title="No alerts">
                One is raised when a job fails, runs long, recovers or misses its deadline. Set{' '}
                <code>BATCHWRIGHT_ALERT_WEBHOOK</code> to have them sent on.
              </Empty>
            ) : (
              <Table
                label="Alerts"
                rows={rows.slice(0, pageSize)}
                rowKey={({ alertId }) => alertId}
                columns={[
                  { title: 'About', kind: 'lead', cell: subjectCell },
                  {
                    title: 'Alert',
                    kind: 'badge',
                    cell: ({ kind }) => <Badge {...kindLooks[kind]}>{kindLooks[kind].label}</Badge>,
                  },
                  { title: 'Raised', cell: ({ time }) => <Time at={time} /> },
                  { title: 'Message', kind: 'text', cell: ({ message }) => message },
                  { title: 'Delivery', kind: 'text', cell: deliveriesCell },
                ]}
              />
            )}
            <Pager name="offset" next={rows.length > pageSize && offset + pageSize} />
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function subjectCell({ executionId, jobName, timerId }: Alert): VNode | string | null {
  if (executionId !== null) return <ExecutionLink id={executionId} job={jobName ?? undefined} />;
  return timerId ? <TimerLink id={timerId} /> : jobName;
}

function deliveriesCell({ deliveries }: Alert): VNode | VNode[] {
  if (deliveries.length === 0) return <span class="muted">No channel is set up</span>;
  return deliveries.map((delivery) => (
    <p key={delivery.channel} class={delivery.state === 'failed' ? 'field-error' : 'muted'}>
      {deliveryText(delivery)}
    </p>
  ));
}

function deliveryText({ channel, state, attempts, error }: AlertDelivery): string {
  if (state === 'delivered') return `Sent to the ${channel}`;
  const lead = state === 'failed' ? `Gave up on the ${channel}` : `Waiting for the ${channel}`;
  return error ? `${lead} after ${counted(attempts, 'attempt')}: ${error}` : lead;
}
