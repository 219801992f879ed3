import { basename, resolve } from 'node:path';
import type { Pool } from 'pg';
import { InvalidInputError } from '../model/errors/errors.js';
import type { Keyring } from '../model/secrets/keyring.js';
import { addProcessSecrets } from '../model/secrets/redactor.js';
import { didYouMean } from '../model/errors/suggestion.js';
import { checkDatabase, checkFolder, checkLease, checkSchema, checkUrl, type Given } from './check-settings.js';
import { findConfigFile, loadConfigFile } from './load-config-file.js';
import { readDotEnv } from './read-dot-env.js';
import { keyringOf } from './secret-keys.js';

export { loadConfigFile, readDotEnv };

/** The options that the environment and the configuration file can supply too. */
export interface SettingOptions {
  /** Where `.env`, the configuration file and `.batchwright/` are. The default is the current folder. */
  projectDir?: string;
  /** `false` leaves batchwright.config.ts unread. */
  config?: false;
  /** A Postgres URL or a pool. The default is the embedded database. */
  database?: string | Pool;
  /** The schema of batchwright's own tables. The default is `batchwright`. */
  schema?: string;
  /** The folder of job files and artifacts, from the project's folder. The default is `./jobs`. */
  jobsDir?: string;
  /** The time after which a silent worker counts as lost. The default is `30s`. */
  lease?: string;
  /** The URLs of further Postgres databases, by name. */
  datasources?: Record<string, string>;
  /** With a key, secret parameters are stored encrypted. Also `BATCHWRIGHT_SECRET_KEY`. */
  secretKey?: string;
  /** Keys that still decrypt, and no longer encrypt. Also `BATCHWRIGHT_PREVIOUS_SECRET_KEYS`, with commas. */
  previousSecretKeys?: string[];
}

export interface Settings<Options extends SettingOptions = SettingOptions> {
  /** The options given, over those of the configuration file. */
  readonly options: Options;
  readonly projectDir: string;
  readonly configFile?: string;
  /** The process's environment, over the `.env` file. */
  readonly env: Record<string, string | undefined>;
  /** Undefined means the embedded database. */
  readonly database: string | Pool | undefined;
  readonly schema: string;
  readonly jobsDir: string;
  /** In milliseconds. */
  readonly lease: number;
  readonly datasourceNames: readonly string[];
  readonly datasourceUrl: (name: string) => string;
  readonly keyring: Keyring;
}

type Environment = Record<string, string | undefined>;

const datasourcePrefix = 'BATCHWRIGHT_DATASOURCE_';

/** Takes each setting from the first that has it: the options, the environment, the configuration file, the default. */
export async function loadSettings<Options extends SettingOptions>(options: Options): Promise<Settings<Options>> {
  const projectDir = resolve(options.projectDir ?? '.');
  const env = environmentOf(projectDir);
  addProcessSecrets(env);
  const configFile = options.config === false ? undefined : findConfigFile(projectDir);
  const config: SettingOptions = configFile ? await loadConfigFile(configFile) : {};
  const configName = basename(configFile ?? '');

  const setting = (key: keyof SettingOptions, variables: string[], fallback?: string): Given =>
    [
      { value: options[key], origin: `the ${key} option` },
      ...variables.map((name) => ({ value: env[name]?.trim() || undefined, origin: name })),
      { value: config[key] === '' ? undefined : config[key], origin: `${key} in ${configName}` },
    ].find(({ value }) => value !== undefined) ?? { value: fallback, origin: 'the default' };

  const database = setting('database', ['BATCHWRIGHT_DATABASE_URL', 'DATABASE_URL']);
  const datasources = new Map([
    ...datasourcesIn(config.datasources, (name) => `datasources.${name} in ${configName}`),
    ...datasourcesIn(datasourceVariables(env), (name) => datasourcePrefix + name),
    ...datasourcesIn(options.datasources, (name) => `the datasources.${name} option`),
  ]);
  for (const { value } of [database, ...datasources.values()]) addPasswordOf(value);
  return {
    options: { ...config, ...Object.fromEntries(definedEntries(options)) } as Options,
    projectDir,
    configFile,
    env,
    database: database.value === undefined ? undefined : checkDatabase(database),
    schema: checkSchema(setting('schema', ['BATCHWRIGHT_SCHEMA'], 'batchwright')),
    jobsDir: resolve(projectDir, checkFolder(setting('jobsDir', ['BATCHWRIGHT_JOBS_DIR'], 'jobs'))),
    lease: checkLease(setting('lease', ['BATCHWRIGHT_LEASE'], '30s')),
    datasourceNames: [...datasources.keys()].map((key) => key.toLowerCase()),
    datasourceUrl: (name) => datasourceUrl(name, datasources),
    keyring: keyringOf(
      setting('secretKey', ['BATCHWRIGHT_SECRET_KEY']),
      setting('previousSecretKeys', ['BATCHWRIGHT_PREVIOUS_SECRET_KEYS']),
    ),
  };
}

/** `database` is a URL or a pool, and has not been checked yet. */
function addPasswordOf(database: unknown): void {
  const { connectionString = database, password } = (database as Partial<Pool> | undefined)?.options ?? {};
  if (typeof connectionString === 'string') addProcessSecrets({ connectionString });
  if (typeof password === 'string') addProcessSecrets({ password });
}

/** An empty variable counts as unset, so it does not hide the file's value. */
function environmentOf(projectDir: string): Environment {
  const fromFile = readDotEnv(projectDir);
  const fromProcess = Object.entries(process.env).filter(([name, value]) => value || !Object.hasOwn(fromFile, name));
  return { ...fromFile, ...Object.fromEntries(fromProcess) };
}

function definedEntries(record: object): [string, unknown][] {
  return Object.entries(record).filter(([, value]) => value !== undefined);
}

function datasourceVariables(env: Environment): Environment {
  const variables = Object.entries(env).filter(([name]) => name.toUpperCase().startsWith(datasourcePrefix));
  return Object.fromEntries(variables.map(([name, url]) => [name.slice(datasourcePrefix.length), url?.trim()]));
}

function datasourcesIn(urls: Environment | undefined, originOf: (name: string) => string): [string, Given][] {
  const set = Object.entries(urls ?? {}).filter(([, url]) => url);
  return set.map(([name, value]) => [datasourceKey(name), { value, origin: originOf(name) }]);
}

function datasourceKey(name: string): string {
  return name.toUpperCase().replaceAll('-', '_');
}

function datasourceUrl(name: string, datasources: Map<string, Given>): string {
  const given = datasources.get(datasourceKey(name));
  if (given) return checkUrl(given);
  const known = [...datasources.keys()].map((key) => key.toLowerCase());
  const advice = `Set ${datasourcePrefix}${datasourceKey(name)} to its Postgres URL.${didYouMean(name, known)}`;
  throw new InvalidInputError('NO_SUCH_DATASOURCE', `There is no datasource "${name}". ${advice}`);
}
