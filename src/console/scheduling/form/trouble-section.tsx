import type { VNode } from 'preact';
import { namesOr, optionsOf, SelectField, TextField } from '../../parts/fields.js';
import { Card } from '../../parts/layout.js';
import { missedLabels, overlapLabels } from '../policies.js';
import type { DraftProps } from './timer-draft.js';

const deadlineKinds = optionsOf({ '': 'None', by: 'By a time of day', within: 'Within a duration' });

export function TroubleSection({ draft, change, jobNames }: DraftProps & { jobNames: readonly string[] }): VNode {
  const { deadlineKind } = draft;
  const isJob = draft.kind === 'job';
  return (
    <Card title="If something goes wrong">
      <div class="form-body">
        <div class="fields">
          <SelectField
            label="After downtime"
            value={draft.missed}
            options={optionsOf(missedLabels)}
            onChange={(missed) => change({ missed })}
          />
          <SelectField
            label="If the last run is still busy"
            value={draft.overlap}
            options={optionsOf(overlapLabels)}
            onChange={(overlap) => change({ overlap })}
          />
          <TextField
            label="Retries"
            type="number"
            disabled={draft.kind === 'event'}
            placeholder={draft.kind === 'callback' ? '3' : '0'}
            hint={isJob && 'A failed job is restarted from its checkpoint'}
            value={draft.retryTimes}
            onChange={(retryTimes) => change({ retryTimes })}
          />
          <TextField
            label="Wait before a retry"
            code
            disabled={!draft.retryTimes || draft.kind === 'event'}
            placeholder={isJob ? '1m' : '1s'}
            value={draft.retryDelay}
            onChange={(retryDelay) => change({ retryDelay })}
          />
          <SelectField
            label="Deadline"
            hint="Raises an alert when a run is not complete in time"
            value={deadlineKind}
            options={deadlineKinds}
            onChange={(deadlineKind) => change({ deadlineKind, deadline: '' })}
          />
          {deadlineKind && (
            <div class="moment">
              <TextField
                label={deadlineKind === 'by' ? 'Complete by' : 'Complete within'}
                code
                required
                placeholder={deadlineKind === 'by' ? '20:00' : '2h'}
                value={draft.deadline}
                onChange={(deadline) => change({ deadline })}
              />
              <SelectField
                label="What must complete"
                value={draft.deadlineJob}
                options={namesOr('This run', jobNames)}
                onChange={(deadlineJob) => change({ deadlineJob })}
              />
            </div>
          )}
        </div>
      </div>
    </Card>
  );
}
