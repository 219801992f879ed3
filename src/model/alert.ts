/** Every kind of alert. */
export const alertKinds = ['job-failed', 'job-overran', 'job-recovered', 'deadline-missed', 'timer-changed'] as const;

/**
 * What an alert is about. `job-overran` is a run that takes longer than its `batchwright.expectedDuration`.
 * `timer-changed` is a timer that a deploy has removed, or whose schedule an upgrade reads otherwise or doubts.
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
}

/** A way in which alerts are delivered. */
export type AlertChannelName = 'webhook' | 'handler';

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

/** Where alerts go. */
export interface AlertOptions {
  /** A URL to post each alert to, such as a Slack incoming webhook. Also `BATCHWRIGHT_ALERT_WEBHOOK`. */
  webhook?: string;
  /** The key that signs each post. Also `BATCHWRIGHT_ALERT_SECRET`. */
  secret?: string;
  handler?: AlertHandler;
}
