import type { AlertHandler, AlertOptions } from '../model/alert.js';
import { parseDuration } from '../model/duration.js';
import { InvalidInputError } from '../model/errors.js';
import type { Retention } from '../model/retention.js';
import { didYouMean } from '../model/suggestion.js';

/** The options of monitoring. */
export interface MonitoringOptions {
  /** Where alerts go: a webhook, a function of yours, or both. `false` overrules the environment. */
  alerts?: AlertOptions | AlertHandler | false;
  /** Workers purge history that is older than this, such as `90d`. Also `BATCHWRIGHT_RETENTION`. The default keeps all. */
  retention?: string | Retention | false;
}

export interface MonitoringSettings extends AlertOptions {
  retention?: Retention;
}

type Environment = Record<string, string | undefined>;

/** Takes each setting from the options given, or else the environment, or else the configuration file. */
export function monitoringSettingsOf(
  given: MonitoringOptions,
  env: Environment,
  configured: MonitoringOptions,
): MonitoringSettings {
  const variable = (name: string): string | undefined => env[name]?.trim() || undefined;
  const retentionVariable = given.retention === undefined ? variable('BATCHWRIGHT_RETENTION') : undefined;
  const retention = retentionVariable
    ? retentionOf(retentionVariable, 'BATCHWRIGHT_RETENTION')
    : retentionOf(given.retention ?? configured.retention, 'retention');
  if (given.alerts === false) return { retention };

  const [own, file] = [alertOptionsOf(given.alerts), alertOptionsOf(configured.alerts)];
  const webhook = own.webhook || variable('BATCHWRIGHT_ALERT_WEBHOOK') || file.webhook || undefined;
  const secret = own.secret || variable('BATCHWRIGHT_ALERT_SECRET') || file.secret || undefined;
  if (webhook !== undefined && !(/^https?:\/\//i.test(webhook) && URL.canParse(webhook))) {
    const origin =
      own.webhook || !variable('BATCHWRIGHT_ALERT_WEBHOOK') ? 'alerts.webhook' : 'BATCHWRIGHT_ALERT_WEBHOOK';
    throw invalid(`${origin} is not an HTTP URL. Write it like https://example.com/alerts.`);
  }
  return { webhook, secret, handler: own.handler ?? file.handler, retention };
}

/** A misspelt option would silence alerts, so it is refused. */
function alertOptionsOf(alerts: MonitoringOptions['alerts']): AlertOptions {
  if (typeof alerts === 'function') return { handler: alerts };
  if (!alerts) return {};
  if (typeof alerts !== 'object') throw invalid('alerts must be a function, or an object such as { webhook, secret }.');
  checkFields('alerts', alerts, { webhook: 'string', secret: 'string', handler: 'function' });
  return alerts;
}

function retentionOf(value: MonitoringOptions['retention'], origin: string): Retention | undefined {
  if (value === undefined || value === null || value === false || value === '') return undefined;
  const retention = typeof value === 'object' ? value : { olderThan: String(value) };
  checkFields(origin, retention, { olderThan: 'string', force: 'boolean' });
  if (parseDuration(retention.olderThan, origin) > 0) return retention;
  throw invalid(`${origin} is 0, which would purge every run as it ends. To keep everything, leave it unset.`);
}

function checkFields(origin: string, fields: object, types: Record<string, string>): void {
  for (const [name, value] of Object.entries(fields)) {
    if (!Object.hasOwn(types, name)) {
      const known = Object.keys(types);
      throw invalid(`${origin} has no option "${name}". It takes ${known.join(', ')}.${didYouMean(name, known)}`);
    }
    if (value !== undefined && typeof value !== types[name])
      throw invalid(`${origin}.${name} must be a ${types[name]}.`);
  }
}

function invalid(message: string): InvalidInputError {
  return new InvalidInputError('INVALID_SETTING', message);
}
