import { alertChannelNames, alertKinds } from '../../model/alert.js';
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
} from './schema.js';

export const alertKind = oneOf(alertKinds);

const delivery = record({
  channel: oneOf(alertChannelNames),
  state: oneOf(['pending', 'delivered', 'failed']),
  attempts: integer,
  error: nullable(text),
});

export const alert = named(
  'Alert',
  record({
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
  record(
    { code: described(text, 'Such as NO_WORKER or TIMER_OVERDUE.'), message: text },
    { jobName: text, timerId: text, channel: text },
  ),
);

export const checkResult = named('CheckResult', record({ ok: boolean, problems: arrayOf(healthProblem) }));

export const purgeRequest = named(
  'PurgeRequest',
  closed(
    { dryRun: boolean, force: described(boolean, 'Also remove what could still be restarted.') },
    { olderThan: described(text, 'A duration, such as 90d.') },
  ),
);

export const purgeResult = named(
  'PurgeResult',
  record({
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
