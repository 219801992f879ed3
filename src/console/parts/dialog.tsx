import type { ComponentChildren, VNode } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useAction } from '../api/use-action.js';
import { IfWritable } from '../shell/session.js';
import { Icon, type IconName } from './icon.js';
import { ErrorNote } from './loaded.js';

interface DialogProps {
  title: string;
  /** The label of the button that acts. */
  confirm: string;
  danger?: boolean;
  /** The dialog closes when this succeeds, and shows the error when it does not. */
  onConfirm: () => Promise<void>;
  /** With this, Enter only ever rehearses, and the button that confirms appears once `isReady`. */
  dryRun?: { rehearse: () => Promise<void>; isReady: boolean };
  onClose: () => void;
  children: ComponentChildren;
}

/** A modal form. The browser keeps the focus inside it, closes it on Escape, and gives the focus back. */
export function Dialog({ title, confirm, danger, onConfirm, dryRun, onClose, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const action = useAction();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => dialog.current?.close();
  const act = (): void => action.run(() => onConfirm().then(close));
  const submit = (event: Event): void => {
    event.preventDefault();
    if (dryRun) action.run(dryRun.rehearse);
    else act();
  };
  return (
    <dialog ref={dialog} aria-labelledby={titleId} onClose={onClose}>
      <form onSubmit={submit}>
        <h2 id={titleId}>{title}</h2>
        {children}
        <ErrorNote error={action.error} />
        <footer class="actions">
          <button type="button" onClick={close}>
            Cancel
          </button>
          {dryRun && (
            <button type="submit" class={dryRun.isReady ? undefined : 'primary'} aria-disabled={action.busy}>
              Dry run
            </button>
          )}
          {(dryRun?.isReady ?? true) && (
            <button
              type={dryRun ? 'button' : 'submit'}
              class={danger ? 'primary danger' : 'primary'}
              aria-disabled={action.busy}
              onClick={dryRun && act}
            >
              {confirm}
            </button>
          )}
        </footer>
      </form>
    </dialog>
  );
}

interface DialogButtonProps {
  label: string;
  icon?: IconName;
  look?: 'primary' | 'danger';
  /** The button goes away, but an open dialog stays, so that a live update never discards what is being typed. */
  hidden?: boolean;
  dialog: (close: () => void) => VNode;
}

/** A button that opens a dialog which changes something. */
export function DialogButton({ label, icon, look, hidden, dialog }: DialogButtonProps): VNode {
  const [open, setOpen] = useState(false);
  return (
    <IfWritable>
      {!hidden && (
        <button type="button" class={look} aria-haspopup="dialog" onClick={() => setOpen(true)}>
          {icon && <Icon name={icon} />}
          {label}
        </button>
      )}
      {open && dialog(() => setOpen(false))}
    </IfWritable>
  );
}
