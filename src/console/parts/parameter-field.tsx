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
  // A browser's number field drops the keys that it does not take, and would send 1,5 as 15.
  if (offer?.type === 'integer' || offer?.type === 'number') {
    return (
      <TextField {...field} inputMode={offer.type === 'integer' ? 'numeric' : 'decimal'} placeholder={placeholder} />
    );
  }
  // A date field would show a stored value that is no date as empty.
  const isDate = offer?.type === 'date' && (!row.stored || /^\d{4}-\d\d-\d\d$/.test(row.stored));
  return <TextField {...field} type={isDate ? 'date' : 'text'} placeholder={placeholder} />;
}

function hintOf(offer: ParameterOffer | undefined): string | undefined {
  if (!offer?.type) return undefined;
  const notes = [
    offer.description?.replace(/[^.!?]$/, '$&.'),
    offer.type === 'integer' && 'A whole number.',
    offer.type === 'number' && 'A number such as 1234.5.',
    offer.type === 'duration' && 'Such as 30s, 15m or 1h30m.',
    // A date field shows no placeholder.
    offer.type === 'date' && offer.default && `Default: ${offer.default}.`,
    offer.required && 'Required.',
  ];
  return notes.filter(Boolean).join(' ') || undefined;
}
