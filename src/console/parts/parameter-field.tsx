import type { VNode } from 'preact';
import { isSecretName, secretMask } from '../../model/secrets/secrets.js';
import { namesOr, SelectField, TextField } from './fields.js';
import type { ParameterOffer, ParameterRow } from './parameter-rows.js';

interface ParameterFieldProps {
  row: ParameterRow;
  offer: ParameterOffer | undefined;
  onChange: (value: string) => void;
}

/** A parameter's value, in the kind of field that its declaration asks for. */
export function ParameterField({ row, offer, onChange }: ParameterFieldProps): VNode {
  const isKeptSecret = row.stored === secretMask;
  const isSecret = isKeptSecret || isSecretName(row.name) || offer?.secret === true;
  const field = {
    label: row.added ? 'Value' : row.name,
    value: row.value,
    required: offer?.required && !isKeptSecret,
    hint: hintOf(offer),
    onChange,
  };
  if (isSecret) {
    const unkept = offer?.default ? 'Has a default' : undefined;
    return <TextField {...field} type="password" placeholder={isKeptSecret ? 'Secret, kept if left empty' : unkept} />;
  }
  const placeholder = offer?.default ? `Default: ${offer.default}` : undefined;
  if (offer?.type === 'choice' || offer?.type === 'boolean') {
    const choices = offer.type === 'boolean' ? ['true', 'false'] : (offer.choices ?? []);
    return <SelectField {...field} options={namesOr(placeholder ?? (offer.required ? 'Choose' : 'None'), choices)} />;
  }
  const step = offer?.type === 'number' ? 'any' : undefined;
  return <TextField {...field} type={inputTypeOf(offer, row.stored)} step={step} placeholder={placeholder} />;
}

/** A browser would show a stored value that does not fit the field as empty. */
function inputTypeOf(offer: ParameterOffer | undefined, stored: string | undefined): 'text' | 'date' | 'number' {
  const fits = (pattern: RegExp): boolean => !stored || pattern.test(stored);
  if (offer?.type === 'date' && fits(/^\d{4}-\d\d-\d\d$/)) return 'date';
  return (offer?.type === 'integer' || offer?.type === 'number') && fits(/^-?\d+(\.\d+)?$/) ? 'number' : 'text';
}

function hintOf(offer: ParameterOffer | undefined): string | undefined {
  if (!offer?.type) return undefined;
  const notes = [
    offer.description?.replace(/[^.!?]$/, '$&.'),
    offer.type === 'duration' && 'Such as 30s, 15m or 1h30m.',
    // A date field shows no placeholder.
    offer.type === 'date' && offer.default && `Default: ${offer.default}.`,
    offer.required && 'Required.',
  ];
  return notes.filter(Boolean).join(' ') || undefined;
}
