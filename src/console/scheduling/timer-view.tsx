import type { VNode } from 'preact';
import { labelledTimerOptions } from '../../model/timers/timer-options.js';
import { api } from '../api/request.js';
import type { Preview, Timer } from '../api/types.js';
import { useAction } from '../api/use-action.js';
import { useResource } from '../api/use-resource.js';
import { counted } from '../format/amounts.js';
import { Callout, Card, Facts, Page } from '../parts/layout.js';
import { ErrorNote, isMissing, Loaded } from '../parts/loaded.js';
import { ParameterList } from '../parts/parameters.js';
import { Time } from '../parts/time.js';
import { href } from '../shell/route.js';
import { Ledger } from './ledger.js';
import { NextTimes } from './next-times.js';
import { closedDayLabels, missedLabels, overlapLabels } from './policies.js';
import { TimerActions } from './timer-actions.js';
import { filePatternOf, Target, TimerState } from './timer-table.js';

export function TimerView({ id }: { id: string }): VNode {
  const resource = useResource<Timer>(api(['timers', id]));
  const action = useAction();
  const isGone = isMissing(resource.error);
  const timer = isGone ? undefined : resource.data;
  return (
    <Page
      title={id}
      parent={{ label: 'Timers', href: href(['timers']) }}
      badges={timer && <TimerState of={timer} />}
      subtitle={timer?.description}
      actions={timer && <TimerActions timer={timer} action={action} />}
    >
      <ErrorNote error={action.error} />
      {isGone ? (
        <Callout tone="quiet">
          There is no timer with this id. One that was deleted, or has fired for the last time, keeps its ledger.
        </Callout>
      ) : (
        <Loaded from={resource}>{(current) => <Details timer={current} />}</Loaded>
      )}
      <Ledger timerId={id} zone={timer?.timezone} />
    </Page>
  );
}

function Details({ timer }: { timer: Timer }): VNode {
  const preview = useResource<Preview>(api(['timers', timer.id, 'preview']));
  return (
    <>
      {timer.problem && <Callout tone="bad">{timer.problem}</Callout>}
      {timer.paused && (
        <Callout tone="warn">
          Paused{timer.pausedBy && ` by ${timer.pausedBy}`}.{' '}
          {filePatternOf(timer) ? 'Files wait' : 'Its times are skipped'} until it is resumed.
        </Callout>
      )}
      <div class="columns">
        <Card title="Settings">
          <Settings timer={timer} />
        </Card>
        <Card title="Schedule">
          <Loaded from={preview}>{(data) => <NextTimes preview={data} />}</Loaded>
        </Card>
      </div>
    </>
  );
}

function Settings({ timer }: { timer: Timer }): VNode {
  const { businessCalendar, onClosedDay, retry, deadline, info } = timer;
  const [schedule] = [timer.schedule].flat();
  return (
    <Facts
      of={{
        Runs: <Target of={timer} />,
        Parameters: <ParameterList of={timer.parameters} />,
        'Business calendar': businessCalendar && <a href={href(['calendars'])}>{businessCalendar}</a>,
        'On a closed day': businessCalendar && closedDayLabels[onClosedDay ?? 'skip'],
        'Looks every': schedule?.poll,
        'Existing files': schedule?.existing && 'Ignored',
        'After downtime': schedule?.onFile ? 'Run every file that has come' : missedLabels[timer.missed],
        'If still running': overlapLabels[timer.overlap],
        ...Object.fromEntries(labelledTimerOptions(timer)),
        'On failure': retry?.times ? `Retry ${counted(retry.times, 'time')}, after ${retry.delay}` : 'Do not retry',
        Deadline:
          deadline &&
          `${deadline.job ?? 'It'} must complete ${deadline.by ? `by ${deadline.by} (${timer.timezone})` : `within ${deadline.within}`}`,
        'A file counts from': deadline?.from,
        Info: info !== null && info !== undefined && <code class="record">{JSON.stringify(info)}</code>,
        Lifetime: !timer.persistent && 'Ends with the process that made it',
        'Declared in': timer.declaredIn && `${timer.declaredIn} (change or remove it there)`,
        Created: (
          <>
            <Time at={timer.createTime} /> {timer.createdBy && `by ${timer.createdBy}`}
          </>
        ),
        Changed: timer.lastUpdatedTime !== timer.createTime && <Time at={timer.lastUpdatedTime} />,
        'Last edited by': timer.lastUpdatedTime !== timer.createTime && timer.updatedBy,
      }}
    />
  );
}
