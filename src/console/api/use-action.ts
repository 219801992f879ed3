import { useState } from 'preact/hooks';
import { noteChange } from './changes.js';
import { asError } from './request.js';

export interface Action {
  busy: boolean;
  error: Error | undefined;
  /** Does nothing while an earlier run is under way, so that a double click acts once. */
  run: (work: () => Promise<unknown>) => void;
}

/** A change that the user asks for, with what became of it. */
export function useAction(): Action {
  const [state, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });
  const run = async (work: () => Promise<unknown>): Promise<void> => {
    setState({ busy: true });
    try {
      await work();
      setState({ busy: false });
    } catch (error) {
      setState({ busy: false, error: asError(error) });
    }
    noteChange();
  };
  return {
busy: state.busy, error: state.error, run(work) {
if (!state.busy) void run(work);
} };
}
