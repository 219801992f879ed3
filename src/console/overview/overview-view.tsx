import type { VNode } from 'preact';
import { runningStatuses } from '../../model/executions/batch-status.js';
import { api } from '../api/request.js';
import type { Overview } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { ExecutionTable } from '../executions/execution-table.js';
import { HealthProblems } from '../operations/checks.js';
import { Icon } from '../parts/icon.js';
import { Callout, Card, Empty, Page, Tabs, toneIcons } from '../parts/layout.js';
import { JobLink } from '../parts/links.js';
import { Loaded, Problems } from '../parts/loaded.js';
import { Time } from '../parts/time.js';
import { href, useRoute } from '../shell/route.js';
import { DidNotRun, DueNext, RunningNow, Unfinished } from './overview-cards.js';
import { atLeast, timesAmong, verdictOf } from './verdict.js';

const periods = ['12h', '24h', '3d', '7d'];
const recentShown = 10;

export function OverviewView(): VNode {
  const since = useRoute().query.get('since') ?? '24h';
  const overview = useResource<Overview>(api(['overview'], { since, limit: 50 }), {
    isBusy: ({ running }) => running.length > 0,
    keepPrevious: true,
  });
  const tabs = periods.map((period) => ({
    label: period,
    href: href([], { since: period }),
    current: period === since,
  }));
  return (
    <Page
      title="Overview"
      subtitle={
        overview.data && (
          <>
            <Time at={overview.data.since} /> until now
          </>
        )
      }
      actions={<Tabs label="Period" tabs={tabs} />}
    >
      <Loaded from={overview}>
        {(data) => (
          <>
            <Summary overview={data} since={since} />
            <HealthProblems of={data.problems} atMost={3} />
            {data.brokenJobs.slice(0, 3).map(({ name, problems }) => (
              <Callout tone="bad">
                <JobLink name={name} /> cannot start. <Problems of={problems.slice(0, 1)} />
              </Callout>
            ))}
            <div class="columns">
              <Unfinished overview={data} />
              <DidNotRun overview={data} />
              <RunningNow overview={data} />
              <DueNext overview={data} />
            </div>
            <Card title="Latest executions" aside={<a href={href(['executions'])}>All executions</a>}>
              {data.recent.length > 0 ? (
                <ExecutionTable executions={data.recent.slice(0, recentShown)} />
              ) : (
                <Empty title="Nothing ran in this period">
                  Start one of the <a href={href(['jobs'])}>jobs</a>, or give it a <a href={href(['timers'])}>timer</a>.
                </Empty>
              )}
            </Card>
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Summary({ overview, since }: { overview: Overview; since: string }): VNode {
  const { tone, headline, findings } = verdictOf(overview);
  const { failed, running, recent, workers, more } = overview;
  const completed = recent.filter(({ batchStatus }) => batchStatus === 'COMPLETED');
  const figures = [
    ['Failed', atLeast(failed.length, more.failed), href(['executions'], { status: 'FAILED', latest: true })],
    ['Did not run', atLeast(timesAmong(overview.didNotRun), more.didNotRun), href(['ledger'], { show: 'troubled' })],
    ['Running', atLeast(running.length, more.running), href(['executions'], { status: runningStatuses.join() })],
    ['Completed', atLeast(completed.length, more.recent), href(['executions'], { status: 'COMPLETED', since })],
    ['Workers', workers.filter(({ alive, kind }) => alive && kind === 'worker').length, href(['workers'])],
  ] as const;
  return (
    <section class={`card verdict tone-${tone}`} aria-label="Summary">
      <div class="verdict-text" role="status">
        <Icon name={toneIcons[tone]} />
        <div>
          <h2>{headline}</h2>
          <p>{findings.join(', ')}.</p>
        </div>
      </div>
      <div class="figures">
        {figures.map(([label, figure, address]) => (
          <a key={label} href={address}>
            <b>{figure}</b> {label}
          </a>
        ))}
      </div>
    </section>
  );
}
