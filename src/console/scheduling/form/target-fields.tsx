import type { VNode } from 'preact';
import { timerParameterNames } from '../../../model/jobs/declared-parameter.js';
import { api } from '../../api/request.js';
import type { JobDetails } from '../../api/types.js';
import { useResource } from '../../api/use-resource.js';
import { namesOr, optionsOf, SelectField, TextField } from '../../parts/fields.js';
import { offersOf } from '../../parts/parameter-rows.js';
import { ParameterEditor } from '../../parts/parameters.js';
import { type DraftProps, waitsForFiles } from './timer-draft.js';

const kinds = optionsOf({ job: 'A job', callback: 'A callback class', event: 'An event' });

/** What a timer runs, and with which parameters. */
export function TargetFields({ draft, change, jobNames }: DraftProps & { jobNames: readonly string[] }): VNode {
  const { kind, target } = draft;
  const onChange = (target: string): void => change({ target });
  return (
    <>
      <div class="fields">
        <SelectField label="Runs" value={kind} options={kinds} onChange={(kind) => change({ kind, target: '' })} />
        {kind === 'job' && (
          <SelectField
            label="Job"
            required
            value={target}
            options={namesOr('Choose a job', jobNames)}
            onChange={onChange}
          />
        )}
        {kind === 'event' && <TextField label="Event" required value={target} onChange={onChange} />}
        {kind === 'callback' && (
          <div class="moment">
            <TextField label="Class" required value={target} onChange={onChange} />
            <TextField
              label="Method"
              placeholder="timeout"
              value={draft.method}
              onChange={(method) => change({ method })}
            />
          </div>
        )}
      </div>
      {kind === 'job' && jobNames.includes(target) ? (
        <JobParameters draft={draft} change={change} />
      ) : (
        <ParameterEditor rows={draft.parameters} onChange={(parameters) => change({ parameters })} />
      )}
    </>
  );
}

function JobParameters({ draft, change }: DraftProps): VNode {
  const job = useResource<JobDetails>(api(['jobs', draft.target]), { fixed: true });
  const setByTimer = [...timerParameterNames, ...(waitsForFiles(draft) ? ['file'] : [])];
  const offered = offersOf(job.data).filter(({ name }) => !setByTimer.includes(name));
  return (
    <ParameterEditor rows={draft.parameters} offered={offered} onChange={(parameters) => change({ parameters })} />
  );
}
