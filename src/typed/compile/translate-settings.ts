import { declarationPrefixes } from '../../jsl/parameters/read-declarations.js';
import { settingNames } from '../../jsl/reading/read-settings.js';
import { isSecretName, maskUrlPasswords } from '../../model/secrets/secrets.js';
import { type Attributes, isScalar, type JobTranslator, type Options } from './job-translator.js';

type Owner = keyof typeof settingNames;

/** The property that each field of a job or step stands for. A new `batchwright.*` setting is here by itself. */
function propertyNames(owner: Owner): Map<string, string> {
  const own = settingNames[owner].map((name) => [name.slice('batchwright.'.length), name] as const);
  return new Map([...own, ['transactionTimeout', 'jakarta.transaction.global.timeout']]);
}

export function settingFields(owner: Owner): string[] {
  return [...propertyNames(owner).keys()];
}

export function translateSettings(
  translator: JobTranslator,
  owner: Owner,
  options: Options,
  subject: string,
): Attributes {
  const values = Object.values(translator.options(options.properties, `properties of ${subject}`));
  if (values.some((value) => typeof value !== 'string'))
    translator.refuse(`the properties of ${subject} must be text.`);
  for (const name of Object.keys(options.properties ?? {}).filter((key) => key.startsWith('batchwright.'))) {
    translator.refuse(
      `${name} has no effect among the properties of ${subject}. A setting is a field, without the prefix.`,
    );
  }
  return Object.fromEntries(
    [...propertyNames(owner)].map(([field, name]) => [
      name,
      translator.setting(options[field], `${field} of ${subject}`),
    ]),
  );
}

/** A job's `parameters` as properties, and the names of all its secret ones. */
export function translateParameters(
  translator: JobTranslator,
  options: Options,
): { properties: Attributes; secrets: string[] } {
  const secrets = translator.array(options.secrets, 'secrets of the job').map(String);
  const properties: Record<string, string | undefined> = {};
  for (const [name, given] of Object.entries(translator.options(options.parameters, 'parameters of the job'))) {
    const subject = `the parameter "${name}"`;
    const declared = translator.options(given, subject, ['type', 'default', 'optional', 'description', 'secret']);
    translator.parameterNames.push(name);
    if (declared.secret) secrets.push(name);
    const type = typeOf(translator, declared.type, subject);
    if (type === undefined) continue;
    properties[declarationPrefixes.type + name] = declared.optional ? `${type}?` : type;
    const isSecret = secrets.includes(name) || isSecretName(name);
    properties[declarationPrefixes.default + name] = defaultOf(translator, declared, isSecret, subject);
    // It is shown as it is written, and the zero-width space keeps it from being read as a substitution.
    properties[declarationPrefixes.description + name] = isScalar(declared.description)
      ? String(declared.description).replaceAll('#{', '#\u200b{')
      : undefined;
  }
  return { properties, secrets };
}

function typeOf(translator: JobTranslator, type: unknown, subject: string): string | undefined {
  if (typeof type === 'string' && !/[|?]/.test(type)) return type;
  const isChoice = (choice: unknown): boolean => typeof choice === 'string' && /^(?!\s)[^|]+(?<!\s)$/.test(choice);
  if (Array.isArray(type) && type.length > 0 && type.every(isChoice)) return `${type.join('|')}|`;
  translator.refuse(`${subject} needs a type such as 'text', or a list of choices without "|" or outer spaces.`);
  return undefined;
}

function defaultOf(
  translator: JobTranslator,
  declared: Options,
  isSecret: boolean,
  subject: string,
): string | undefined {
  const given = declared.default;
  if (given === undefined) return undefined;
  const text = isScalar(given) ? String(given) : undefined;
  const isFreeText = declared.type === 'text' && text !== '';
  if (text === undefined) {
    translator.refuse(`the default of ${subject} must be text, a number or a boolean.`);
  } else if (isFreeText && (isSecret || maskUrlPasswords(text) !== text)) {
    translator.refuse(
      `the default of ${subject} is a secret, and defaults are stored in the clear. Make it optional, and fall back where it is used.`,
    );
    return undefined;
  }
  return text;
}
