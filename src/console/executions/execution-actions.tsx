import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { isRunning } from '../../model/executions/batch-status.js';
import { api, request } from '../api/request.js';
import type { Execution, JobDetails } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { Dialog, DialogButton } from '../parts/dialog.js';
import { offersOf, parametersOf, rowsOf } from '../parts/parameter-rows.js';
import { ParameterEditor } from '../parts/parameters.js';
import { announce } from '../shell/notices.js';
import { href, navigate } from '../shell/route.js';

interface Props {
  execution: Execution;
  /** A later attempt exists, and only the latest can be restarted. */
  superseded?: boolean;
}

const nameOf = ({ jobXmlName, executionId }: Execution): string => `${jobXmlName} #${executionId}`;
const isUnfinished = ({ batchStatus }: Execution): boolean => batchStatus === 'FAILED' || batchStatus === 'STOPPED';

export function StopButton({ execution }: Props): VNode {
  const stop = async (): Promise<void> => {
    await request('POST', api(['executions', execution.executionId, 'stop']));
    announce(`Asked ${nameOf(execution)} to stop`);
  };
  return (
    <DialogButton
      label="Stop"
      icon="stop"
      hidden={!isRunning(execution.batchStatus) || execution.batchStatus === 'STOPPING'}
      dialog={(close) => (
        <Dialog title={`Stop ${nameOf(execution)}?`} confirm="Stop" danger onConfirm={stop} onClose={close}>
          <p>A chunk step commits what it has read, and a batchlet is asked to end. You can restart it later.</p>
        </Dialog>
      )}
    />
  );
}

export function AbandonButton({ execution, superseded }: Props): VNode {
  const abandon = async (): Promise<void> => {
    await request('POST', api(['executions', execution.executionId, 'abandon']));
    announce(`Abandoned ${nameOf(execution)}`);
  };
  return (
    <DialogButton
      label="Abandon"
      look="danger"
      hidden={superseded || !isUnfinished(execution)}
      dialog={(close) => (
        <Dialog title={`Abandon ${nameOf(execution)}?`} confirm="Abandon" danger onConfirm={abandon} onClose={close}>
          <p>It can then never be restarted, and it leaves the overview. What it has committed stays.</p>
        </Dialog>
      )}
    />
  );
}

export function RestartButton({ execution, superseded, look }: Props & { look?: 'primary' }): VNode {
  return (
    <DialogButton
      label="Restart"
      icon="restart"
      look={look}
      hidden={superseded || !isUnfinished(execution)}
      dialog={(close) => <RestartDialog execution={execution} onClose={close} />}
    />
  );
}

function RestartDialog({ execution, onClose }: Props & { onClose: () => void }): VNode {
  const job = useResource<JobDetails>(api(['jobs', execution.jobXmlName]), { fixed: true });
  const [rows, setRows] = useState(() => rowsOf(execution.parameters));
  const restart = async (): Promise<void> => {
    // The form holds every parameter, so one that was removed from it must not come back.
    const body = { parameters: parametersOf(rows), freshParameters: true };
    const { executionId } = await request<Execution>(
      'POST',
      api(['executions', execution.executionId, 'restart']),
      body,
    );
    navigate(href(['executions', executionId]));
  };
  return (
    <Dialog title={`Restart ${nameOf(execution)}`} confirm="Restart" onConfirm={restart} onClose={onClose}>
      <p class="muted">It goes on from its last checkpoint, with these parameters.</p>
      {(job.data ?? job.error) && (
        <ParameterEditor rows={rows} offered={offersOf(job.data)} onChange={setRows} takesFocus />
      )}
    </Dialog>
  );
}
