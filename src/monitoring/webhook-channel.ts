import { createHmac } from 'node:crypto';
import { unescape } from 'node:querystring';
import type { Alert } from '../model/monitoring/alert.js';
import { codeOf } from '../model/errors/errors.js';
import { retryAfterHeader } from '../model/values/retry-after-header.js';
import { type AlertChannel, DeliveryError } from './alert-channel.js';

const TOO_MANY_REQUESTS = 429;

/** Posts alerts as JSON. A webhook's URL is its password, so neither it nor what the receiver says is ever repeated. */
export function webhookChannel(address: string, secret: string | undefined): AlertChannel {
  const url = new URL(address);
  const authorization = basicAuthorization(url);
  url.username = '';
  url.password = '';
  return {
    name: 'webhook',
    async send(alert, { signal }) {
      const body = JSON.stringify({ text: slackText(alert), mrkdwn: false, alert });
      const headers = { 'content-type': 'application/json', ...authorization, ...signature(body, secret) };
      const response = await fetch(url, { method: 'POST', headers, body, signal, redirect: 'manual' }).catch(
        (error: Error) => {
          throw new DeliveryError(`The webhook could not be reached (${codeOf(error.cause) ?? 'network error'}).`);
        },
      );
      await response.body?.cancel();
      if (response.ok) return;
      const hint = response.status < 400 ? ' Redirects are not followed: set the final URL.' : '';
      throw new DeliveryError(`The webhook answered with status ${response.status}.${hint}`, retryAfterOf(response));
    },
  };
}

function retryAfterOf({ headers, status }: Response): number | undefined {
  return retryAfterHeader(headers) ?? (status === TOO_MANY_REQUESTS ? 0 : undefined);
}

/** Slack reads `<…>` as a mention or a link, and these three are all that it wants escaped. */
function slackText({ message }: Alert): string {
  return message.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}

/** The time is signed with the body, so that a receiver can refuse a replay. */
function signature(body: string, secret: string | undefined): Record<string, string> {
  if (secret === undefined) return {};
  const timestamp = String(Math.floor(Date.now() / 1000));
  const digest = createHmac('sha256', secret).update(`${timestamp}.${body}`).digest('hex');
  return { 'x-batchwright-timestamp': timestamp, 'x-batchwright-signature': `sha256=${digest}` };
}

/** fetch refuses a URL with credentials. */
function basicAuthorization({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  return { authorization: `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString('base64')}` };
}
