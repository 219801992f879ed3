import type { WrittenArtifact } from '../../model/jobs/written-properties.js';
import { isSecretName, maskUrlPasswords } from '../../model/secrets/secrets.js';

/** An artifact of a typed job, in the form that `checkProperties` takes. */
export function givenInCode(ref: string, line: number, given: Readonly<Record<string, string>>): WrittenArtifact {
  const properties = Object.entries(given).map(([name, text]) => {
    const hidden = isSecretName(name) || maskUrlPasswords(text) !== text;
    return [name, { text, written: hidden ? 'a secret' : text, line, hidden }] as const;
  });
  return { ref, line, properties: new Map(properties), hasDeferredName: false };
}
