import { createRequire } from 'node:module';
import { Socket } from 'node:net';
import type { Alert, EmailOptions } from '../model/monitoring/alert.js';
import { BatchRuntimeError, codeOf, messageOf } from '../model/errors/errors.js';
import type { Log } from '../model/log.js';
import { type AlertChannel, DeliveryError } from './alert-channel.js';
import libraries from '../process/libraries.cjs';
import { isBundled, ownFile } from '../process/package-path.js';

const MAX_SUBJECT = 120;
const SERVICE_UNAVAILABLE = 421;
const loopback = /^(localhost|127(\.\d+){3}|\[::1\])$/i;

/** Sends alerts as plain text over SMTP. nodemailer is loaded for the first one, but its absence is told at once. */
export function emailChannel({ smtp, to, from }: Required<EmailOptions>, log: Log): AlertChannel {
  requireNodemailer();
  const { username, hostname } = new URL(smtp);
  // A password crosses no network in the clear, unless the URL says ?requireTLS=false.
  const requireTLS = username !== '' && !loopback.test(hostname);
  const domain = /@([\w.-]+)/.exec(from)?.[1] ?? 'localhost';
  return {
    name: 'email',
    async send(alert, { signal }) {
      const { createTransport } = await import('nodemailer').catch(refuseWithoutNodemailer);
      signal.throwIfAborted();
      // nodemailer cannot abort a message, so it gets a socket that the signal destroys.
      const socket = new Socket({ signal }).on('error', () => 'nodemailer reports it');
      const transport = createTransport({ url: smtp, requireTLS, socket });
      try {
        const { rejected } = await transport.sendMail({
          from,
          to: [to].flat(),
          subject: subjectOf(alert),
          text: bodyOf(alert),
          // The same at each attempt, so that a mailbox can drop a repeat.
          messageId: `<batchwright.${alert.alertId}.${alert.time.getTime()}@${domain}>`,
          headers: { 'Auto-Submitted': 'auto-generated' },
        });
        if (rejected.length > 0) log.warn({ alert: alert.alertId }, `the mail server refused ${rejected.join(', ')}`);
      } catch (error) {
        throw deliveryError(error);
      } finally {
        transport.close();
      }
    },
  };
}

function requireNodemailer(): void {
  if (isBundled) return libraries.nodemailer() ? undefined : refuseWithoutNodemailer();
  try {
    createRequire(ownFile).resolve('nodemailer');
  } catch (cause) {
    refuseWithoutNodemailer(cause);
  }
}

function refuseWithoutNodemailer(cause?: unknown): never {
  throw new BatchRuntimeError(
    'MISSING_PACKAGE',
    'Alerts by email need the package nodemailer. Install it with: npm install nodemailer@10',
    { cause },
  );
}

function subjectOf({ message }: Alert): string {
  const characters = [...message.replaceAll(/[\p{Cc}\s]+/gu, ' ')];
  return `[batchwright] ${characters.slice(0, MAX_SUBJECT).join('')}${characters.length > MAX_SUBJECT ? '…' : ''}`;
}

function bodyOf({ message, kind, jobName, executionId, timerId, time, alertId }: Alert): string {
  const facts = {
    Kind: kind,
    Job: jobName,
    Execution: executionId,
    Timer: timerId,
    Time: time.toISOString(),
    Alert: alertId,
  };
  const lines = Object.entries(facts).flatMap(([name, value]) => (value === null ? [] : `${name}: ${value}`));
  return `${message}\n\n${lines.join('\n')}\n`;
}

function deliveryError(error: unknown): DeliveryError {
  // The answer to a login may repeat what was sent, in an encoding that masking does not know.
  if (codeOf(error) === 'EAUTH') return new DeliveryError('The mail server refused the user and password.');
  const isOverloaded = (error as { responseCode?: number }).responseCode === SERVICE_UNAVAILABLE;
  return new DeliveryError(`The email could not be sent: ${messageOf(error)}`, isOverloaded ? 0 : undefined);
}
