import type { VNode } from 'preact';
import { namesOr, optionsOf, SelectField, TextField } from '../../parts/fields.js';
import { Card } from '../../parts/layout.js';
import { missedLabels, overlapLabels } from '../policies.js';
import { type DraftProps, policiesOf, waitsForFiles } from './timer-draft.js';

const deadlineKinds = optionsOf({ '': 'None', by: 'By a time of day', within: 'Within a duration' });

export function TroubleSection({ draft, change, jobNames }: DraftProps & { jobNames: readonly string[] }): VNode {
  const { deadlineKind } = draft;
  const isJob = draft.kind === 'job';
  const forFiles = waitsForFiles(draft);
  const { missed, overlap } = policiesOf(draft);
  return (
    <Card title="If something goes wrong">
      <div class="form-body">
        <div class="fields">
          <SelectField
            label="After downtime"
            disabled={forFiles}
            hint={forFiles && 'No file is left out'}
            value={missed}
            options={optionsOf(missedLabels)}
            onChange={(missed) => change({ missed })}
          />
          <SelectField
            label="If the last run is still busy"
            value={overlap}
            options={optionsOf(overlapLabels).filter(([policy]) => !forFiles || policy !== 'skip')}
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
            hint={
              forFiles && deadlineKind === 'by'
                ? 'Raises an alert when no file has come and been run that day'
                : 'Raises an alert when a run is not complete in time'
            }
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
          {forFiles && deadlineKind === 'by' && (
            <TextField
              label="A file counts from"
              code
              placeholder="00:00"
              hint="22:00, if it may come the evening before"
              value={draft.deadlineFrom}
              onChange={(deadlineFrom) => change({ deadlineFrom })}
            />
          )}
        </div>
      </div>
    </Card>
  );
}
