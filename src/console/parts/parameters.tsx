import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { JobParameters } from '../../model/executions/execution.js';
import { secretMask } from '../../model/secrets/secrets.js';
import { TextField } from './fields.js';
import { Icon } from './icon.js';
import { ParameterField } from './parameter-field.js';
import { withOffered, type ParameterOffer, type ParameterRow } from './parameter-rows.js';

interface ParameterEditorProps {
  rows: readonly ParameterRow[];
  offered?: readonly ParameterOffer[];
  onChange: (rows: ParameterRow[]) => void;
  /** For a dialog, which opens before the job's parameters are known. */
  takesFocus?: boolean;
}

export function ParameterEditor({ rows, offered = [], onChange, takesFocus }: ParameterEditorProps): VNode {
  const shown = withOffered(rows, offered);
  // A job that declares its parameters takes no others.
  const isClosed = offered.some(({ type }) => type !== undefined);
  const editor = useRef<HTMLFieldSetElement>(null);
  const toFocus = useRef(takesFocus ? 'input, select, button' : null);
  useLayoutEffect(() => {
    if (toFocus.current) editor.current?.querySelector<HTMLElement>(toFocus.current)?.focus();
    toFocus.current = null;
  });
  // Untouched offers stay out of the state, so that they go away when another job is chosen.
  const commit = (next: ParameterRow[]): void =>
    onChange(next.filter((row) => row.added || row.value || row.stored !== undefined));
  const add = (): void => {
    toFocus.current = '.parameter:last-of-type input';
    commit([...shown, { name: '', value: '', added: true }]);
  };
  return (
    <fieldset class="parameters" ref={editor}>
      <legend>Parameters</legend>
      {shown.map((row, index) => {
        const offer = offered[index];
        const change = (changes: Partial<ParameterRow>): void => commit(shown.with(index, { ...row, ...changes }));
        const isKeptSecret = row.stored === secretMask;
        return (
          <div class={row.added ? 'parameter added' : 'parameter'} key={row.added ? index : `named ${row.name}`}>
            {row.added && <TextField label="Name" value={row.name} onChange={(name) => change({ name })} />}
            <ParameterField row={row} offer={offer} onChange={(value) => change({ value })} />
            {(!offer || isKeptSecret) && (
              <button
                type="button"
                class="bare"
                aria-label={`Remove ${row.name || 'parameter'}`}
                onClick={() => commit(shown.toSpliced(index, 1))}
              >
                <Icon name="close" />
              </button>
            )}
          </div>
        );
      })}
      {!isClosed && (
        <button type="button" class="link" onClick={add}>
          <Icon name="plus" />
          Add a parameter
        </button>
      )}
    </fieldset>
  );
}

export function ParameterList({ of }: { of: JobParameters }): VNode {
  const entries = Object.entries(of);
  if (entries.length === 0) return <span class="muted">None</span>;
  return (
    <ul class="chips">
      {entries.map(([name, value]) => (
        <li key={name} title={value === secretMask ? 'A secret, which is never shown' : undefined}>
          <span class="muted">{name}=</span>
          {value}
          {value === secretMask && <Icon name="lock" />}
        </li>
      ))}
    </ul>
  );
}
