import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';

interface FieldProps<Value = string> {
  label: string;
  value: Value;
  onChange: (value: Value) => void;
  hint?: ComponentChildren;
  error?: string | null;
  disabled?: boolean;
  required?: boolean;
}

interface ControlAttributes {
  id: string;
  disabled?: boolean;
  required?: boolean;
  'aria-describedby': string;
  'aria-invalid': boolean;
}

type FrameProps = Omit<FieldProps, 'value' | 'onChange'> & { control: (attributes: ControlAttributes) => VNode };

function Field({ label, hint, error, disabled, required, control }: FrameProps): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {control({ id, disabled, required, 'aria-describedby': `${id}-note`, 'aria-invalid': Boolean(error) })}
      <div id={`${id}-note`} class="field-note">
        {error ? (
          <span class="field-error" role="alert">
            {error}
          </span>
        ) : (
          hint
        )}
      </div>
    </div>
  );
}

interface TextFieldProps extends FieldProps {
  type?: 'text' | 'search' | 'date' | 'time' | 'number' | 'password';
  placeholder?: string;
  /** The keyboard that a touch screen offers. */
  inputMode?: 'numeric' | 'decimal';
  suggestions?: readonly string[];
  /** Set in a fixed-width font, for expressions. */
  code?: boolean;
}

export function TextField({
  value,
  onChange,
  type = 'text',
  placeholder,
  inputMode,
  suggestions,
  code,
  ...field
}: TextFieldProps): VNode {
  // Preact types an input separately for each of its types, and takes no union of them.
  const inputType = type as 'text';
  const control = (attributes: ControlAttributes): VNode => (
    <>
      <input
        {...attributes}
        type={inputType}
        class={code ? 'code' : undefined}
        value={value}
        placeholder={placeholder}
        // Without it, a browser refuses a stored time that has seconds.
        step={type === 'time' && value.length > 5 ? 1 : undefined}
        inputMode={inputMode}
        list={suggestions && `${attributes.id}-list`}
        autocomplete={type === 'password' ? 'new-password' : 'off'}
        autocapitalize="off"
        spellcheck={false}
        onInput={(event) => onChange(event.currentTarget.value)}
      />
      {suggestions && (
        <datalist id={`${attributes.id}-list`}>
          {suggestions.map((suggestion) => (
            <option key={suggestion} value={suggestion} />
          ))}
        </datalist>
      )}
    </>
  );
  return <Field {...field} control={control} />;
}

export function CodeField({ value, onChange, ...field }: FieldProps): VNode {
  const control = (attributes: ControlAttributes): VNode => (
    <textarea
      {...attributes}
      class="code"
      rows={3}
      spellcheck={false}
      value={value}
      onInput={(event) => onChange(event.currentTarget.value)}
    />
  );
  return <Field {...field} control={control} />;
}

export type Options<Value> = readonly (readonly [value: Value, label: string])[];

export function SelectField<Value extends string>({
  value,
  onChange,
  options,
  ...field
}: FieldProps<Value> & { options: Options<Value> }): VNode {
  // A value that is not on offer, such as a job whose file is gone, must stay visible and selected.
  const all: Options<Value> = options.some(([option]) => option === value) ? options : [[value, value], ...options];
  const control = (attributes: ControlAttributes): VNode => (
    <select {...attributes} value={value} onChange={(event) => onChange(event.currentTarget.value as Value)}>
      {all.map(([option, label]) => (
        <option key={option} value={option}>
          {label}
        </option>
      ))}
    </select>
  );
  return <Field {...field} control={control} />;
}

export function Checkbox({ label, value, onChange }: FieldProps<boolean>): VNode {
  return (
    <label class="checkbox">
      <input type="checkbox" checked={value} onChange={(event) => onChange(event.currentTarget.checked)} />
      {label}
    </label>
  );
}

export function optionsOf<Value extends string>(labels: Record<Value, string>): Options<Value> {
  return Object.entries(labels) as [Value, string][];
}

/** Names as their own labels, after a first option that stands for none of them. */
export function namesOr(none: string, names: readonly string[]): Options<string> {
  return [['', none], ...names.map((name) => [name, name] as const)];
}
