import type { VNode } from 'preact';
import type { JobParameters } from '../../model/execution.js';
import type { OutlineParameter } from '../../model/job-outline.js';
import { isSecretName, secretMask } from '../../model/secrets.js';
import { TextField } from './fields.js';
import { Icon } from './icon.js';
import { withOffered, type ParameterRow } from './parameter-rows.js';

interface ParameterEditorProps {
  rows: readonly ParameterRow[];
  /** Those found in the job's XML. */
  offered?: readonly OutlineParameter[];
  onChange: (rows: ParameterRow[]) => void;
}

export function ParameterEditor({ rows, offered = [], onChange }: ParameterEditorProps): VNode {
  const shown = withOffered(rows, offered);
  // Untouched offers stay out of the state, so that they go away when another job is chosen.
  const commit = (next: ParameterRow[]): void =>
    onChange(next.filter((row) => row.added || row.value || row.stored !== undefined));
  return (
    <fieldset class="parameters">
      <legend>Parameters</legend>
      {shown.map((row, index) => {
        const offer = offered[index];
        const change = (changes: Partial<ParameterRow>): void => commit(shown.with(index, { ...row, ...changes }));
        const isKeptSecret = row.stored === secretMask;
        return (
          <div class={row.added ? 'parameter added' : 'parameter'} key={row.added ? index : `named ${row.name}`}>
            {row.added && <TextField label="Name" value={row.name} onChange={(name) => change({ name })} />}
            <TextField
              label={row.added ? 'Value' : row.name}
              type={isKeptSecret || isSecretName(row.name) ? 'password' : 'text'}
              value={row.value}
              placeholder={isKeptSecret ? 'Secret: kept unless you type another' : placeholderOf(offer)}
              onChange={(value) => change({ value })}
            />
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
      <button type="button" class="link" onClick={() => commit([...shown, { name: '', value: '', added: true }])}>
        <Icon name="plus" />
        Add a parameter
      </button>
    </fieldset>
  );
}

function placeholderOf(offer: OutlineParameter | undefined): string | undefined {
  if (!offer?.default) return undefined;
  return isSecretName(offer.name) ? 'Has a default' : `Default: ${offer.default}`;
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
