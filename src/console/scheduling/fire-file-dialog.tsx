import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { api } from '../api/request.js';
import type { Occurrence, Timer } from '../api/types.js';
import { useResource } from '../api/use-resource.js';
import { Dialog } from '../parts/dialog.js';
import { TextField } from '../parts/fields.js';

interface FireFileDialogProps {
  timer: Timer;
  fire: (file: string) => Promise<void>;
  onClose: () => void;
}

/** Asks which file to run, and suggests those that came last. */
export function FireFileDialog({ timer: { id }, fire, onClose }: FireFileDialogProps): VNode {
  const [file, setFile] = useState('');
  const latest = useResource<Occurrence[]>(api(['timers', id, 'history'], { limit: 20 }), { fixed: true });
  const suggestions = [...new Set(latest.data?.flatMap((occurrence) => occurrence.file ?? []))];
  return (
    <Dialog title={`Fire ${id} now?`} confirm="Fire now" onConfirm={() => fire(file)} onClose={onClose}>
      <p>It runs for this file, even if it has before, and even if the timer is paused or still busy.</p>
      <TextField label="File" code required suggestions={suggestions} value={file} onChange={setFile} />
    </Dialog>
  );
}
