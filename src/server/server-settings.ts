import type { FastifyRequest } from 'fastify';
import { invalidSetting } from '../model/errors/invalid-setting.js';
import { parseDuration } from '../model/values/duration.js';
import { Credentials } from './access/credentials.js';
import { hostnameOf } from './access/host-names.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** Who an application says that a caller is. */
export interface Identity {
  user: string;
  readOnly?: boolean;
}

/** What `serve` and the plugin both take. Each option overrules its variable. */
export interface AccessOptions {
  /** Where the credentials and the other `BATCHWRIGHT_…` settings are read. The default is `process.env`. */
  env?: Environment;
  /** The address at which people reach the console, such as `https://ops.example.com/batch`. */
  publicUrl?: string;
  /** Further names that the `Host` header may hold. `*.example.com` covers its subdomains. */
  allowedHosts?: readonly string[];
  /** How long a login lasts. The default is `12h`. */
  sessionLifetime?: string;
  /** An application's own check of a request. With no identity, batchwright's credentials are tried, if it has any. */
  authenticate?: (request: FastifyRequest) => Identity | null | undefined | Promise<Identity | null | undefined>;
}

export interface ServerSettings {
  credentials: Credentials;
  authenticate: AccessOptions['authenticate'];
  /** Whether a caller must say who it is. */
  closed: boolean;
  publicUrl: URL | undefined;
  allowedHosts: string[];
  sessionLifetime: number;
  /** The path under which clients see the server, when a setting gives it. It has no slash at its end. */
  publicPath: string | undefined;
}

export function serverSettingsOf(options: AccessOptions): ServerSettings {
  const { env = process.env, authenticate } = options;
  const credentials = new Credentials(env);
  const publicUrl = publicUrlOf(options.publicUrl ?? env.BATCHWRIGHT_PUBLIC_URL);
  const hosts = (options.allowedHosts ?? listOf(env.BATCHWRIGHT_ALLOWED_HOSTS)).map(allowedHostOf);
  const lifetime = options.sessionLifetime ?? (env.BATCHWRIGHT_SESSION_LIFETIME || '12h');
  const sessionLifetime = parseDuration(lifetime, 'the session lifetime');
  if (sessionLifetime < 1000) throw invalidSetting(`The session lifetime is ${lifetime}, but must be 1s or more.`);
  return {
    credentials,
    authenticate,
    closed: credentials.all.length > 0 || authenticate !== undefined,
    publicUrl,
    allowedHosts: publicUrl ? [...hosts, publicUrl.hostname] : hosts,
    sessionLifetime,
    publicPath: pathPrefixOf(publicUrl?.pathname) || undefined,
  };
}

/** `batch/` as `/batch`, and the root as nothing. */
export function pathPrefixOf(written = ''): string {
  const prefix = `/${written.trim()}`.replace(/\/+/g, '/').replace(/\/$/, '');
  if (prefix === '' || isPathPrefix(prefix)) return prefix;
  throw invalidSetting(`The path prefix is "${written}", but must be like /batch: letters, digits and - . _ ~ only.`);
}

export function isPathPrefix(text: string): boolean {
  return /^(\/(?!\.+(\/|$))[\w.~-]+)+$/.test(text);
}

export function listOf(text = ''): string[] {
  return text.split(/[\s,;]+/).filter((entry) => entry !== '');
}

function publicUrlOf(text: string | undefined): URL | undefined {
  if (!text?.trim()) return undefined;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  throw invalidSetting('BATCHWRIGHT_PUBLIC_URL must be like https://ops.example.com/batch, with no user or password.');
}

function allowedHostOf(written: string): string {
  const wildcard = written.startsWith('*.') ? '*.' : '';
  const name = hostnameOf(written.slice(wildcard.length));
  if (name !== undefined) return wildcard + name;
  throw invalidSetting(`The allowed host "${written}" must be a name such as ops.example.com or *.example.com.`);
}
