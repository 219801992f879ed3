import { type DeclaredParameter, parameterTypeNames } from '../../model/jobs/declared-parameter.js';
import { isSecretName } from '../../model/secrets/secrets.js';
import type { ElementReader } from '../reading/element-reader.js';
import { type Findings, quote } from '../findings.js';
import type { Value } from '../substitution/substitution.js';
import { storedText, valueTypeOf } from './parameter-types.js';

/** What the job's properties that declare a parameter begin with. The parameter's name follows. */
export const declarationPrefixes = {
  type: 'batchwright.parameter.',
  default: 'batchwright.parameterDefault.',
  description: 'batchwright.parameterDescription.',
} as const;

type Type = Pick<DeclaredParameter, 'type' | 'choices'>;

const code = 'JSL_INVALID_PARAMETER';

export function isDeclaration(property: string): boolean {
  return Object.values(declarationPrefixes).some((prefix) => property.startsWith(prefix));
}

/** The parameters that a job's properties declare, in the order of the file. `secrets` is `batchwright.secrets`. */
export function readDeclarations(job: ElementReader, secrets: readonly string[]): DeclaredParameter[] {
  const { findings } = job.reading;
  const types = propertiesUnder(job, declarationPrefixes.type);
  const defaults = propertiesUnder(job, declarationPrefixes.default);
  const descriptions = propertiesUnder(job, declarationPrefixes.description);
  for (const [name, { line }] of [...defaults, ...descriptions]) {
    if (types.has(name)) continue;
    const advice = findings.suggest(name, types.keys(), `Add the property ${declarationPrefixes.type}${name}.`);
    findings.refuse(line, code, `the parameter ${quote(name)} has a default or a description, but no type.${advice}`);
  }
  return [...types].flatMap(([name, value]) => {
    const written = value.written.trim();
    const type = isName(name, value, findings) && readType(name, written.replace(/\s*\?$/, ''), value.line, findings);
    if (!type) return [];
    const fallback = readDefault(name, type, defaults.get(name), findings);
    return {
      name,
      ...type,
      required: !written.endsWith('?') && !defaults.has(name),
      default: fallback,
      description: descriptions.get(name)?.written.trim() || null,
      secret: isSecretName(name) || secrets.includes(name),
    };
  });
}

function propertiesUnder({ scope }: ElementReader, prefix: string): Map<string, Value> {
  const found = [...scope.own].filter(([name]) => name.startsWith(prefix));
  return new Map(found.map(([name, value]) => [name.slice(prefix.length), value]));
}

function isName(name: string, { line }: Value, findings: Findings): boolean {
  if (/^[^\s=]+$/.test(name)) return true;
  const message = `${quote(name)} cannot be a parameter's name, since it is given as name=value. Use no spaces and no "=".`;
  findings.refuse(line, code, message);
  return false;
}

function readType(name: string, written: string, line: number, findings: Findings): Type | undefined {
  const type = parameterTypeNames.find((each) => each === written.toLowerCase());
  if (type) return { type, choices: [] };
  const choices = [...new Set(written.split('|').flatMap((choice) => choice.trim() || []))];
  if (written.includes('|') && !written.includes('#{') && choices.length > 0) return { type: 'choice', choices };
  const types = `Use ${parameterTypeNames.join(', ')}, or choices such as north|south, with no substitution.`;
  const owner = /^(.+)\.(default|description)$/.exec(name);
  const advice = owner
    ? ` For a ${owner[2]}, name the property ${declarationPrefixes[owner[2] as 'default' | 'description']}${owner[1]}.`
    : findings.suggest(written, written.length > 3 ? parameterTypeNames : [], types);
  findings.refuse(line, code, `the parameter ${quote(name)} has the unknown type ${quote(written)}.${advice}`);
  return undefined;
}

/** A default is stored with the execution, which a value from the environment must never be. */
function readDefault(name: string, type: Type, value: Value | undefined, findings: Findings): string | null {
  if (value === undefined) return null;
  const subject = `the default of the parameter ${quote(name)}`;
  if (value.written.includes('#{')) {
    const remedy = `Make the parameter optional, and write #{jobParameters['${name}']}?:…; where it is used.`;
    findings.refuse(value.line, code, `${subject} holds a substitution, but must be a plain value. ${remedy}`);
    return null;
  }
  const text = storedText(type, value.written);
  if (text === undefined) findings.refuse(value.line, code, `${subject} must be ${valueTypeOf(type).expected}.`);
  return text ?? null;
}
