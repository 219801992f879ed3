/** Every kind of alert. */
export const alertKinds = [
  'job-failed',
  'job-overran',
  'job-recovered',
  'deadline-missed',
  'timer-changed',
  'watch-failed',
] as const;

/**
 * What an alert is about. `job-overran` is a run that takes longer than its `batchwright.expectedDuration`.
 * `timer-changed` is a timer that a deploy has removed, or whose schedule an upgrade reads otherwise or doubts.
 * `watch-failed` is a timer that cannot list the files that it waits for.
 */
export type AlertKind = (typeof alertKinds)[number];

/** Something that an operator should hear of. */
export interface Alert {
  /** The same at each attempt to deliver it, so a receiver can drop a repeat. */
  alertId: number;
  kind: AlertKind;
  /** A sentence for an operator, with secrets masked. */
  message: string;
  /** The name that `start` takes. */
  jobName: string | null;
  executionId: number | null;
  timerId: string | null;
  time: Date;
  /** Present when one delivery stands for several failures of a job: how many. The other fields are the latest's. */
  count?: number;
}

/** Every way in which alerts are delivered. */
export const alertChannelNames = ['webhook', 'handler', 'email'] as const;

/** A way in which alerts are delivered. */
export type AlertChannelName = (typeof alertChannelNames)[number];

/** How far an alert has got on one channel. `failed` means that the retries have run out. */
export interface AlertDelivery {
  channel: AlertChannelName;
  state: 'pending' | 'delivered' | 'failed';
  attempts: number;
  /** Why the last attempt failed. */
  error: string | null;
}

/** An alert with its deliveries. It has none if no channel was set up when it was raised. */
export interface AlertRecord extends Alert {
  deliveries: AlertDelivery[];
}

/** Which alerts to list. */
export interface AlertFilter {
  job?: string;
  kind?: AlertKind;
  executionId?: number;
  timerId?: string;
  /** An instant, or a duration before now such as `24h`. */
  since?: Date | string;
  /** Only those that some channel has not delivered. */
  undelivered?: boolean;
  /** The default is 100, and the most is 10,000. */
  limit?: number;
  offset?: number;
}

/** The alerts of the whole cluster. */
export interface Alerts {
  /** Newest first. */
  list(filter?: AlertFilter): Promise<AlertRecord[]>;
}

/** Receives an alert. If it throws, or has not returned when `signal` aborts, it is called again later. */
export type AlertHandler = (alert: Alert, context: { signal: AbortSignal; attempt: number }) => unknown;

/** Alerts by email, which need the package nodemailer. */
export interface EmailOptions {
  /** The server, such as `smtp://user:password@mail.example.com:587`, or `smtps://…`. Also `BATCHWRIGHT_ALERT_SMTP`. */
  smtp?: string;
  /** Addresses, as a list or separated by commas. Also `BATCHWRIGHT_ALERT_EMAIL`. */
  to?: string | readonly string[];
  /** The default is the first of `to`. Also `BATCHWRIGHT_ALERT_FROM`. */
  from?: string;
}

/** Where alerts go. */
export interface AlertOptions {
  /** A URL to post each alert to, such as a Slack incoming webhook. Also `BATCHWRIGHT_ALERT_WEBHOOK`. */
  webhook?: string;
  /** The key that signs each post. Also `BATCHWRIGHT_ALERT_SECRET`. */
  secret?: string;
  handler?: AlertHandler;
  email?: EmailOptions;
  /**
   * The longest wait between two messages about a job that keeps failing. The default is `1h`, and `0s` sends each
   * failure by itself. Also `BATCHWRIGHT_ALERT_GROUP_WITHIN`.
   */
  groupWithin?: string;
}
