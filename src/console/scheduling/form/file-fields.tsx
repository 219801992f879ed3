import type { VNode } from 'preact';
import { optionsOf, SelectField, TextField } from '../../parts/fields.js';
import type { ScheduleDraft } from './schedule-draft.js';

const existingRules = optionsOf({ run: 'Run each of them', ignore: 'Ignore them' });

interface FileFieldsProps {
  schedule: ScheduleDraft;
  change: (changes: Partial<ScheduleDraft>) => void;
}

/** Which files a timer waits for, and when one is ready. */
export function FileFields({ schedule, change }: FileFieldsProps): VNode {
  return (
    <div class="fields">
      <TextField
        label="Files"
        code
        required
        hint="in/*.csv, s3://bucket/in/*, sftp://NAME/in/*"
        value={schedule.onFile}
        onChange={(onFile) => change({ onFile })}
      />
      <SelectField
        label="Files that are there already"
        value={schedule.existing}
        options={existingRules}
        onChange={(existing) => change({ existing })}
      />
      <TextField
        label="Unchanged for"
        code
        placeholder={schedule.marker.trim() ? '0s' : '10s'}
        hint="Longer than any pause in an upload"
        value={schedule.settle}
        onChange={(settle) => change({ settle })}
      />
      <TextField
        label="Marker file"
        code
        placeholder="none"
        hint="{name}.done, {stem}.ok, _SUCCESS"
        value={schedule.marker}
        onChange={(marker) => change({ marker })}
      />
      <TextField
        label="Look every"
        code
        placeholder={schedule.onFile.includes('://') ? '10s' : '1s'}
        value={schedule.poll}
        onChange={(poll) => change({ poll })}
      />
    </div>
  );
}
