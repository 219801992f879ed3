import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { api, request } from '../api/request.js';
import type { Execution, Job, JobDetails } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { Dialog, DialogButton } from '../parts/dialog.js';
import { Loaded } from '../parts/loaded.js';
import { offersOf, parametersOf, type ParameterRow } from '../parts/parameter-rows.js';
import { ParameterEditor } from '../parts/parameters.js';
import { href, navigate } from '../shell/route.js';

export function StartButton({ job, look }: { job: Job; look?: 'primary' }): VNode {
  return (
    <DialogButton
      label="Start"
      icon="play"
      look={look}
      hidden={job.problems.length > 0}
      dialog={(close) => <StartDialog name={job.name} onClose={close} />}
    />
  );
}

function StartDialog({ name, onClose }: { name: string; onClose: () => void }): VNode {
  const job = useResource<JobDetails>(api(['jobs', name]), { fixed: true });
  const [rows, setRows] = useState<ParameterRow[]>([]);
  // If an answer is lost on the way, pressing Start again finds the first execution instead of making a second.
  const [idempotencyKey] = useState(() => `console-${crypto.getRandomValues(new Uint32Array(3)).join('-')}`);
  const start = async (): Promise<void> => {
    const body = { parameters: parametersOf(rows), idempotencyKey };
    const { executionId } = await request<Execution>('POST', api(['jobs', name, 'executions']), body);
    navigate(href(['executions', executionId]));
  };
  return (
    <Dialog title={`Start ${name}`} confirm="Start" onConfirm={start} onClose={onClose}>
      <Loaded from={job}>
        {(details) => (
          <>
            <p class="muted">{introductionTo(details)}</p>
            <ParameterEditor rows={rows} offered={offersOf(details)} onChange={setRows} takesFocus />
          </>
        )}
      </Loaded>
    </Dialog>
  );
}

function introductionTo({ parameters, outline }: JobDetails): string {
  if (parameters.length > 0) return 'These are the parameters that it declares. An empty one has its default.';
  return outline?.parameters.length
    ? 'These are the parameters that its XML reads. An empty one is not passed.'
    : 'Its XML reads no parameters.';
}
