import { invalidSetting } from '../model/errors/invalid-setting.js';
import type { AlertHandler, AlertOptions, EmailOptions } from '../model/monitoring/alert.js';
import { parseDuration, parseRetention } from '../model/values/duration.js';
import { addProcessSecrets } from '../model/secrets/redactor.js';
import type { Retention } from '../model/monitoring/retention.js';
import { maskUrlPasswords } from '../model/secrets/secrets.js';
import { didYouMean } from '../model/errors/suggestion.js';

/** The options of monitoring. */
export interface MonitoringOptions {
  /** Where alerts go: any of a webhook, email and a function of yours. `false` overrules the environment. */
  alerts?: AlertOptions | AlertHandler | false;
  /** Workers purge history that is older than this, such as `90d`. Also `BATCHWRIGHT_RETENTION`. The default keeps all. */
  retention?: string | Retention | false;
}

export interface MonitoringSettings extends Pick<AlertOptions, 'webhook' | 'secret' | 'handler'> {
  email?: Required<EmailOptions>;
  /** In milliseconds. */
  groupWithin: number;
  retention?: Retention;
}

const emailAddress = /^(?:[^\s<>@:]+@[^\s<>@:]+|[^<>\r\n]*<[^\s<>@]+@[^\s<>@]+>)$/;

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
  if (given.alerts === false) return { retention, groupWithin: 0 };

  const own = alertOptionsOf(given.alerts);
  const file = alertOptionsOf(configured.alerts);
  const webhook = own.webhook || variable('BATCHWRIGHT_ALERT_WEBHOOK') || file.webhook || undefined;
  const secret = own.secret || variable('BATCHWRIGHT_ALERT_SECRET') || file.secret || undefined;
  if (webhook !== undefined && !(/^https?:\/\//i.test(webhook) && URL.canParse(webhook))) {
    const origin =
      own.webhook || !variable('BATCHWRIGHT_ALERT_WEBHOOK') ? 'alerts.webhook' : 'BATCHWRIGHT_ALERT_WEBHOOK';
    throw invalidSetting(`${origin} is not an HTTP URL. Write it like https://example.com/alerts.`);
  }
  const email = emailOf({
    smtp: own.email?.smtp || variable('BATCHWRIGHT_ALERT_SMTP') || file.email?.smtp,
    to: own.email?.to || variable('BATCHWRIGHT_ALERT_EMAIL') || file.email?.to,
    from: own.email?.from || variable('BATCHWRIGHT_ALERT_FROM') || file.email?.from,
  });
  const groupVariable = own.groupWithin ? undefined : variable('BATCHWRIGHT_ALERT_GROUP_WITHIN');
  const groupWithin = groupVariable
    ? groupWithinOf(groupVariable, 'BATCHWRIGHT_ALERT_GROUP_WITHIN')
    : groupWithinOf(own.groupWithin || file.groupWithin || '1h', 'alerts.groupWithin');
  addProcessSecrets({ webhook, secret, smtp: email?.smtp });
  return { webhook, secret, handler: own.handler ?? file.handler, email, groupWithin, retention };
}

/** Half a setting would silence alerts, so it is refused. The URL is never repeated, since it may hold a password. */
function emailOf({ smtp, to, from }: EmailOptions): Required<EmailOptions> | undefined {
  if (!smtp && !to && !from) return undefined;
  if (!smtp || !/^smtps?:\/\/[^/]/i.test(smtp) || !URL.canParse(smtp)) {
    throw invalidSetting(
      'Alerts by email need alerts.email.smtp or BATCHWRIGHT_ALERT_SMTP to be an SMTP URL. ' +
        'Write it like smtp://user:password@mail.example.com:587, with special characters percent-encoded.',
    );
  }
  // A comma inside a quoted name separates nothing.
  const recipients = [to ?? []].flat().flatMap((list) => String(list).match(/(?:"[^"]*"|[^,;])+/g) ?? []);
  const addresses = recipients.map((address) => address.trim()).filter((address) => address !== '');
  const [first] = addresses;
  if (first === undefined)
    throw invalidSetting('Alerts by email need an address in alerts.email.to or BATCHWRIGHT_ALERT_EMAIL.');
  const sender = from || first;
  const wrong = [...addresses, sender].find((address) => !emailAddress.test(address));
  if (wrong !== undefined) {
    throw invalidSetting(
      `"${maskUrlPasswords(wrong)}" is not an email address for alerts. Write it like ops@example.com.`,
    );
  }
  return { smtp, to: addresses, from: sender };
}

/** An alert is given up after three days, so a group must leave well before that. */
function groupWithinOf(text: string, origin: string): number {
  const wait = parseDuration(text, origin);
  if (wait > parseDuration('1d')) throw invalidSetting(`${origin} is ${text}, but may be at most 1d.`);
  return wait;
}

/** A misspelt option would silence alerts, so it is refused. */
function alertOptionsOf(alerts: MonitoringOptions['alerts']): AlertOptions {
  if (typeof alerts === 'function') return { handler: alerts };
  if (!alerts) return {};
  if (typeof alerts !== 'object')
    throw invalidSetting('alerts must be a function, or an object such as { webhook, secret }.');
  checkFields('alerts', alerts, {
    webhook: 'string',
    secret: 'string',
    handler: 'function',
    email: 'object',
    groupWithin: 'string',
  });
  const { email } = alerts;
  if (email)
    checkFields('alerts.email', email, {
      smtp: 'string',
      to: Array.isArray(email.to) ? 'object' : 'string',
      from: 'string',
    });
  return alerts;
}

function retentionOf(value: MonitoringOptions['retention'], origin: string): Retention | undefined {
  if (value === undefined || value === null || value === false || value === '') return undefined;
  const retention = typeof value === 'object' ? value : { olderThan: String(value) };
  checkFields(origin, retention, { olderThan: 'string', force: 'boolean' });
  if (parseRetention(retention.olderThan, origin) > 0) return retention;
  throw invalidSetting(`${origin} is 0, which would purge every run as it ends. To keep everything, leave it unset.`);
}

function checkFields(origin: string, fields: object, types: Record<string, string>): void {
  for (const [name, value] of Object.entries(fields)) {
    if (!Object.hasOwn(types, name)) {
      const known = Object.keys(types);
      throw invalidSetting(
        `${origin} has no option "${name}". It takes ${known.join(', ')}.${didYouMean(name, known)}`,
      );
    }
    if (value !== undefined && typeof value !== types[name])
      throw invalidSetting(`${origin}.${name} must be ${types[name] === 'object' ? 'an' : 'a'} ${types[name]}.`);
  }
}
