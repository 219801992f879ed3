import { EOL, homedir, tmpdir } from 'node:os';
import { delimiter, sep } from 'node:path';

/** The properties of a JVM that job files commonly use. */
const standardProperties = new Map<string, () => string>([
  ['file.separator', () => sep],
  ['path.separator', () => delimiter],
  ['line.separator', () => EOL],
  ['user.dir', () => process.cwd()],
  ['user.home', homedir],
  ['java.io.tmpdir', tmpdir],
]);

/**
 * What `#{systemProperties['…']}` reads: the option, then the environment, then the standard properties.
 * `onEnvironmentValue` hears of each value that the environment supplies, so that it can be kept from storage.
 */
export function systemPropertyLookup(
  option: Readonly<Record<string, string>> | undefined,
  env: Readonly<Record<string, string | undefined>>,
  onEnvironmentValue?: (name: string, value: string) => void,
): (name: string) => string | undefined {
  return (name) => {
    if (option && Object.hasOwn(option, name) && option[name] !== undefined) return String(option[name]);
    const value = Object.hasOwn(env, name) ? env[name] : undefined;
    if (value) onEnvironmentValue?.(name, value);
    return value ?? standardProperties.get(name)?.();
  };
}
