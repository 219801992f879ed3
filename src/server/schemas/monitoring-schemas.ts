import { alertChannelNames, type AlertDelivery, alertKinds, type AlertRecord } from '../../model/monitoring/alert.js';
import type { PurgeRequest } from '../../model/api-types.js';
import type { CheckResult, HealthProblem } from '../../model/monitoring/health.js';
import type { PurgeResult } from '../../model/monitoring/retention.js';
import {
  arrayOf,
  boolean,
  closed,
  described,
  instant,
  integer,
  named,
  nullable,
  oneOf,
  record,
  text,
  wider,
} from './schema.js';

export const alertKind = oneOf(alertKinds);

const delivery = record<AlertDelivery>({
  channel: oneOf(alertChannelNames),
  state: oneOf(['pending', 'delivered', 'failed']),
  attempts: integer,
  error: nullable(text),
});

/** Only an alert on its way to a channel has a `count`. */
export const alert = named(
  'Alert',
  record<Omit<AlertRecord, 'count'>>({
    alertId: integer,
    kind: alertKind,
    message: text,
    jobName: nullable(text),
    executionId: nullable(integer),
    timerId: nullable(text),
    time: instant,
    deliveries: arrayOf(delivery),
  }),
);

export const healthProblem = named(
  'HealthProblem',
  record<HealthProblem>(
    { code: wider(described(text, 'Such as NO_WORKER or TIMER_OVERDUE.')), message: text },
    { jobName: text, timerId: text, channel: text },
  ),
);

export const checkResult = named('CheckResult', record<CheckResult>({ ok: boolean, problems: arrayOf(healthProblem) }));

export const purgeRequest = named(
  'PurgeRequest',
  closed<PurgeRequest>(
    { dryRun: boolean, force: described(boolean, 'Also remove what could still be restarted.') },
    { olderThan: described(text, 'A duration, such as 90d.') },
  ),
);

export const purgeResult = named(
  'PurgeResult',
  record<PurgeResult>({
    instances: integer,
    executions: integer,
    logs: integer,
    rejects: integer,
    occurrences: integer,
    alerts: integer,
    keptRestartable: integer,
    before: instant,
    dryRun: boolean,
  }),
);
