import type { Alert, AlertChannelName } from '../model/monitoring/alert.js';

/** A way of delivering an alert. It rejects with an error whose message is safe to store and log. */
export interface AlertChannel {
  name: AlertChannelName;
  send(alert: Alert, context: { signal: AbortSignal; attempt: number }): unknown;
}

/** A receiver's refusal. One that asks to be left alone has `retryAfter` in milliseconds, or 0 if it gave no time. */
export class DeliveryError extends Error {
  constructor(
    message: string,
    readonly retryAfter?: number,
  ) {
    super(message);
  }
}
