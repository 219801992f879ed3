import type { VNode } from 'preact';
import { api, request } from '../api/request.js';
import type { Occurrence, Timer } from '../api/types.js';
import type { Action } from '../api/use-action.js';
import { Dialog, DialogButton } from '../parts/dialog.js';
import { Icon } from '../parts/icon.js';
import { announce } from '../shell/notices.js';
import { href, navigate } from '../shell/route.js';
import { IfWritable } from '../shell/session.js';
import { BackfillDialog } from './backfill-dialog.js';
import { FireFileDialog } from './fire-file-dialog.js';
import { filePatternOf, isHeld } from './timer-table.js';

/** `action` runs what needs no dialog, so that the page can show its error. */
export function TimerActions({ timer, action }: { timer: Timer; action: Action }): VNode {
  const { id, paused } = timer;
  const isDeclared = timer.source === 'declared';
  const hasPastTimes = [timer.schedule].flat().some(({ calendar, cron, every }) => calendar ?? cron ?? every);

  const toggle = async (): Promise<void> => {
    await request('POST', api(['timers', id, paused ? 'resume' : 'pause']));
    announce(`${paused ? 'Resumed' : 'Paused'} ${id}`);
  };
  const fire = async (file?: string): Promise<void> => {
    const { outcome, reason, executionId } = await request<Occurrence>('POST', api(['timers', id, 'fire'], { file }));
    if (outcome === 'failed') throw new Error(`It could not start: ${reason}`);
    announce(`Fired ${id}${executionId === null ? '' : ` as execution #${executionId}`}`);
  };
  const remove = async (): Promise<void> => {
    await request('DELETE', api(['timers', id]));
    announce(`Deleted ${id}`);
    navigate(href(['timers']));
  };

  return (
    <IfWritable>
      <DialogButton
        label="Delete"
        look="danger"
        hidden={isDeclared}
        dialog={(close) => (
          <Dialog title={`Delete ${id}?`} confirm="Delete" danger onConfirm={remove} onClose={close}>
            <p>It will not fire again. Its ledger stays, and a run that is under way goes on.</p>
          </Dialog>
        )}
      />
      <a class="button" href={href(['timers', id, 'duplicate'])}>
        Duplicate
      </a>
      {!isDeclared && (
        <a class="button" href={href(['timers', id, 'edit'])}>
          Edit
        </a>
      )}
      <DialogButton
        label="Backfill"
        hidden={!hasPastTimes}
        dialog={(close) => <BackfillDialog timer={timer} onClose={close} />}
      />
      <button type="button" aria-disabled={action.busy} onClick={() => action.run(toggle)}>
        <Icon name={paused ? 'clock' : 'pause'} />
        {paused ? 'Resume' : 'Pause'}
      </button>
      <DialogButton
        label="Fire now"
        icon="play"
        look="primary"
        dialog={(close) =>
          filePatternOf(timer) ? (
            <FireFileDialog timer={timer} fire={fire} onClose={close} />
          ) : (
            <Dialog title={`Fire ${id} now?`} confirm="Fire now" onConfirm={() => fire()} onClose={close}>
              <p>
                {isHeld(timer)
                  ? 'It runs once, and the timer is then gone.'
                  : 'It runs even if it is paused or still busy. Its schedule stays as it is.'}
              </p>
            </Dialog>
          )
        }
      />
    </IfWritable>
  );
}
