import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Json } from '../../model/api-types.js';
import type { PurgeResult } from '../../model/monitoring/retention.js';
import { api } from '../api/request.js';
import { useDryRun } from '../api/use-dry-run.js';
import { counted, formatCount } from '../format/amounts.js';
import { Dialog, DialogButton } from '../parts/dialog.js';
import { Checkbox, TextField } from '../parts/fields.js';
import { Facts } from '../parts/layout.js';
import { Time } from '../parts/time.js';
import { announce } from '../shell/notices.js';

type Purged = Json<PurgeResult>;

export function PurgeButton(): VNode {
  return <DialogButton label="Purge history" dialog={(close) => <PurgeDialog onClose={close} />} />;
}

function PurgeDialog({ onClose }: { onClose: () => void }): VNode {
  const [olderThan, setOlderThan] = useState('90d');
  const [force, setForce] = useState(false);
  const { plan, rehearse, perform } = useDryRun<Purged>(api(['purge']), { olderThan: olderThan.trim(), force });
  const isReady = plan !== undefined && plan.executions + plan.occurrences + plan.alerts > 0;
  const purge = async (): Promise<void> => {
    const { executions, occurrences, alerts } = await perform();
    announce(
      `Purged ${counted(executions, 'execution')}, ${counted(occurrences, 'ledger row')} and ${counted(alerts, 'alert')}`,
    );
  };
  return (
    <Dialog
      title="Purge history"
      confirm="Purge for good"
      danger
      dryRun={{ rehearse, isReady }}
      onConfirm={purge}
      onClose={onClose}
    >
      <p class="muted">
        Removes old executions of every job, with their logs and rejects, and old ledger rows and alerts.
      </p>
      <TextField
        label="Older than"
        code
        required
        hint="Such as 12h, 30d or 365d"
        value={olderThan}
        onChange={setOlderThan}
      />
      <Checkbox label="Also those that could still be restarted" value={force} onChange={setForce} />
      {plan && <Plan plan={plan} />}
    </Dialog>
  );
}

function Plan({ plan }: { plan: Purged }): VNode {
  return (
    <div class="plan" role="status">
      <strong>
        From before <Time at={plan.before} />, this would remove
      </strong>
      <Facts
        strip
        of={{
          Executions: formatCount(plan.executions),
          'Log lines': formatCount(plan.logs),
          Rejects: formatCount(plan.rejects),
          'Ledger rows': formatCount(plan.occurrences),
          Alerts: formatCount(plan.alerts),
        }}
      />
      {plan.keptRestartable > 0 && (
        <p class="muted">It would keep {counted(plan.keptRestartable, 'job instance')} that can be restarted.</p>
      )}
    </div>
  );
}
