import type { VNode } from 'preact';
import { ExecutionView } from '../executions/execution-view.js';
import { ExecutionsView } from '../executions/executions-view.js';
import { JobView } from '../jobs/job-view.js';
import { JobsView } from '../jobs/jobs-view.js';
import { AlertsView } from '../operations/alerts-view.js';
import { WorkersView } from '../operations/workers-view.js';
import { OverviewView } from '../overview/overview-view.js';
import { Empty, Page } from '../parts/layout.js';
import { CalendarsView } from '../scheduling/calendars-view.js';
import { NewTimerView, StoredTimerFormView } from '../scheduling/form/timer-form-views.js';
import { LedgerView } from '../scheduling/ledger.js';
import { TimerView } from '../scheduling/timer-view.js';
import { TimersView } from '../scheduling/timers-view.js';
import { href, type Route } from './route.js';

/** The view that an address names. */
export function viewOf({ path }: Route): VNode {
  const [section = '', id = '', ...rest] = path;
  switch ([section, ...(id && ['*']), ...rest].join('/')) {
    case '':
      return <OverviewView />;
    case 'jobs':
      return <JobsView />;
    case 'jobs/*':
      return <JobView name={id} />;
    case 'executions':
      return <ExecutionsView />;
    case 'executions/*':
      return <ExecutionView id={id} />;
    case 'timers':
      return <TimersView />;
    case 'timers/*':
      return <TimerView id={id} />;
    case 'timers/*/edit':
      return <StoredTimerFormView id={id} purpose="edit" />;
    case 'timers/*/duplicate':
      return <StoredTimerFormView id={id} purpose="duplicate" />;
    case 'new-timer':
      return <NewTimerView />;
    case 'ledger':
      return <LedgerView />;
    case 'calendars':
      return <CalendarsView />;
    case 'alerts':
      return <AlertsView />;
    case 'workers':
      return <WorkersView />;
    default:
      return (
        <Page title="Not found">
          <Empty title="The console has no view at this address">
            Go to the <a href={href([])}>overview</a>.
          </Empty>
        </Page>
      );
  }
}
