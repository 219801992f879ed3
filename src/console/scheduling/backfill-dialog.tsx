import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Json } from '../../model/api-types.js';
import type { BackfilledTime } from '../../model/timers/timer-occurrence.js';
import { api } from '../api/request.js';
import type { Timer } from '../api/types.js';
import { useDryRun } from '../api/use-dry-run.js';
import { counted, formatCount } from '../format/amounts.js';
import { Dialog } from '../parts/dialog.js';
import { Checkbox, TextField } from '../parts/fields.js';
import { Badge } from '../parts/status.js';
import { Time } from '../parts/time.js';
import { announce } from '../shell/notices.js';

type Times = Json<BackfilledTime>[];

const listed = 200;
const queuedAmong = (times: Times): number => times.filter(({ action }) => action === 'queued').length;

export function BackfillDialog({ timer, onClose }: { timer: Timer; onClose: () => void }): VNode {
  const [from, setFrom] = useState('');
  const [to, setTo] = useState('');
  const [rerun, setRerun] = useState(false);
  const { plan, rehearse, perform } = useDryRun<Times>(api(['timers', timer.id, 'backfill']), { from, to, rerun });
  const toQueue = plan ? queuedAmong(plan) : 0;
  const queue = async (): Promise<void> =>
    announce(`Queued ${counted(queuedAmong(await perform()), 'run')} of ${timer.id}`);
  return (
    <Dialog
      title={`Backfill ${timer.id}`}
      confirm={`Queue ${counted(toQueue, 'run')}`}
      dryRun={{ rehearse, isReady: toQueue > 0 }}
      onConfirm={queue}
      onClose={onClose}
    >
      <p class="muted">Runs its past times one by one, oldest first. Both days count, in {timer.timezone}.</p>
      <div class="fields">
        <TextField label="From" type="date" required value={from} onChange={setFrom} />
        <TextField label="To" type="date" required value={to} onChange={setTo} />
      </div>
      <Checkbox label="Also run those that have completed" value={rerun} onChange={setRerun} />
      {plan && (
        <div class="plan" role="status">
          <strong>
            {plan.length > 0
              ? `${formatCount(toQueue)} of ${counted(plan.length, 'time')} would run`
              : 'It has no past times on these days'}
          </strong>
          <ol tabIndex={0}>
            {plan.slice(0, listed).map(({ scheduledTime, action }) => (
              <li key={scheduledTime}>
                <Time at={scheduledTime} zone={timer.timezone} seconds="nonzero" />
                {action === 'queued' ? <Badge tone="busy">Would run</Badge> : <Badge>Done or under way</Badge>}
              </li>
            ))}
            {plan.length > listed && <li class="muted">and {formatCount(plan.length - listed)} more</li>}
          </ol>
        </div>
      )}
    </Dialog>
  );
}
