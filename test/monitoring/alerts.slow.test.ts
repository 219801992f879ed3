import { createHmac } from 'node:crypto';
import type { Alert, Runtime } from 'batchwright';
import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import { query } from '../support/database.js';
import { until } from '../support/until.js';
import { monitoredRuntime, webhookServer, workJob } from './monitored-jobs.js';

const kindsOf = async (runtime: Runtime) => (await runtime.alerts.list()).map(({ kind }) => kind).reverse();
const allDelivered = (runtime: Runtime) =>
  until(async () => (await runtime.alerts.list({ undelivered: true })).length === 0);

describe('raising', () => {
  test('each failure raises an alert, and the next completions raise one recovery, even after a purge', async () => {
    const { runtime, run } = await monitoredRuntime();
    await run('work');
    await run('work', { fail: 'disk full' });
    const { executionId } = await run('work', { fail: 'disk still full' });
    await run('load');
    expect(await runtime.alerts.list({ limit: 1 })).toMatchObject([
      { jobName: 'work', executionId, message: `Job "work" failed (execution ${executionId}): disk still full` },
    ]);

    expect(await runtime.purge({ olderThan: '0s', force: true })).toMatchObject({ executions: 4, alerts: 1 });
    await Promise.all([run('work'), run('work'), run('work')]);
    expect(await kindsOf(runtime)).toEqual(['job-failed', 'job-recovered']);

    await runtime.purge({ olderThan: '0s' });
    await run('work');
    expect(await kindsOf(runtime)).toEqual([]);
  });

  test('neither a stop nor an interruption that is resumed is a failure', async () => {
    const first = await monitoredRuntime();
    const { operator, schema, projectDir } = first;
    const [stopped, interrupted] = [
      await operator.start('work', { hold: 'y' }),
      await operator.start('work', { hold: 'y' }),
    ];
    await until(async () => (await operator.getLogs(interrupted)).length > 0);
    await operator.stop(stopped);
    await operator.waitFor(stopped);
    await first.runtime.close({ force: true });

    const { runtime } = await monitoredRuntime({ schema, projectDir, start: false });
    expect((await runtime.operator.getJobExecution(interrupted)).resumedBy).not.toBeNull();
    expect(await kindsOf(runtime)).toEqual([]);
    expect(await runtime.metrics()).toContain('executions_total{job_name="work",status="RESUMED"} 1');
  });

  test('a run that takes longer than expected raises one alert, while it still runs', async () => {
    const jobs = { slow: workJob({ 'batchwright.expectedDuration': '50ms' }) };
    const { runtime, operator, release } = await monitoredRuntime({ jobs });
    const id = await operator.start('slow', { hold: 'yes' });

    const alert = await until(async () => (await runtime.alerts.list())[0]);
    expect(alert.message).toMatch(/^Job "slow" has been running for [\d.]+m?s, longer than the expected 50ms/);
    release();
    await operator.waitFor(id);
    expect(await kindsOf(runtime)).toEqual(['job-overran']);
  });

  test('an overrun that no worker saw is raised when the run ends', async () => {
    const jobs = { slow: workJob({ 'batchwright.expectedDuration': '1ms' }) };
    const { runtime, operator } = await monitoredRuntime({ jobs, start: false });
    await operator.waitFor(await operator.start('slow', {}, { foreground: true }));
    expect(await runtime.alerts.list()).toMatchObject([{ kind: 'job-overran', deliveries: [] }]);
  });

  test('the list takes filters, and refuses bad ones', async () => {
    const { runtime, run } = await monitoredRuntime();
    const { executionId } = await run('work', { fail: 'no' });
    await run('work');
    const count = async (filter: object) => (await runtime.alerts.list(filter)).length;

    expect(await count({ job: 'work', since: '1h' })).toBe(2);
    for (const filter of [{ kind: 'job-recovered' }, { executionId }, { offset: 1 }])
      expect(await count(filter)).toBe(1);
    for (const filter of [{ job: 'load' }, { timerId: 't' }, { since: '2999-01-01' }])
      expect(await count(filter)).toBe(0);
    for (const filter of [{ kind: 'loud' }, { limit: -1 }, { limit: 1e6 }, { job: '\0' }, { since: '2027-13-45' }])
      await expect(count(filter)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  });
});

describe('delivery', () => {
  test('a post is signed with its time, and its text is escaped for Slack', async () => {
    const { url, posts } = await webhookServer();
    const { run } = await monitoredRuntime({ alerts: { webhook: url.replace('//', '//ann:p%40ss@'), secret: 'key' } });
    await run('work', { fail: '<!channel> & <http://x|y>' });

    const { headers, body, text, alert } = await until(() => posts[0]);
    const timestamp = headers['x-batchwright-timestamp'];
    const digest = createHmac('sha256', 'key').update(`${timestamp}.${body}`).digest('hex');
    expect(headers['x-batchwright-signature']).toBe(`sha256=${digest}`);
    expect(Math.abs(Number(timestamp) - Date.now() / 1000)).toBeLessThan(300);
    expect(headers.authorization).toBe(`Basic ${btoa('ann:p@ss')}`);
    expect(text).toBe('Job "work" failed (execution 1): &lt;!channel&gt; &amp; &lt;http://x|y&gt;');
    expect(alert).toMatchObject({ kind: 'job-failed', jobName: 'work', executionId: 1 });
  });

  test('three workers deliver each alert once on each channel', async () => {
    const { url, posts } = await webhookServer();
    const handled: Alert[] = [];
    const alerts = { webhook: url, handler: (alert: Alert) => handled.push(alert), groupWithin: '0s' };
    const { runtime, run, schema, projectDir } = await monitoredRuntime({ alerts });
    for (let count = 0; count < 2; count++) await monitoredRuntime({ alerts, schema, projectDir });

    await Promise.all(Array.from({ length: 12 }, () => run('work', { fail: 'no' })));
    await allDelivered(runtime);

    for (const received of [handled, posts.map(({ alert }) => alert)]) {
      expect(received).toHaveLength(12);
      expect(new Set(received.map(({ executionId }) => executionId)).size).toBe(12);
    }
  });

  test('a failing webhook is retried in order, holds up no other channel, and has its URL kept out of logs', async () => {
    let isDown = true;
    const { url, posts } = await webhookServer((response) => response.writeHead(isDown ? 503 : 200).end(url));
    const [lines, handled]: [string[], string[]] = [[], []];
    const logger = pino({ level: 'trace' }, { write: (line) => lines.push(line) });
    const handler = ({ kind }: Alert) => handled.push(kind);
    const { runtime, run } = await monitoredRuntime({ alerts: { webhook: url, handler }, logger });

    await run('work', { fail: 'no' });
    await run('work');
    await until(() => handled.length === 2 && lines.some((line) => line.includes('will be retried')));
    const { problems } = await runtime.check({ grace: '0s' });
    expect(problems).toMatchObject([{ code: 'ALERTS_UNDELIVERED', message: expect.stringContaining('status 503') }]);
    expect(await runtime.purge({ olderThan: '0s', force: true })).toMatchObject({ alerts: 0 });
    isDown = false;
    await allDelivered(runtime);

    expect(posts.map(({ alert }) => alert.kind).join(' ')).toMatch(/^(job-failed ){2,}job-recovered$/);
    expect(handled).toEqual(['job-failed', 'job-recovered']);
    expect(lines.join() + JSON.stringify(problems)).not.toContain('unguessable');
    expect(await runtime.check({ grace: '0s' })).toEqual({ ok: true, problems: [] });
  });

  test('an alert that one worker could not deliver goes to the next, and no transaction waits meanwhile', async () => {
    const { url, posts } = await webhookServer((response, number) => number > 1 && response.end());
    const { runtime, run, schema, projectDir } = await monitoredRuntime({ alerts: { webhook: url } });
    await run('work', { fail: 'no' });
    await until(() => posts.length === 1);
    expect(await query(`select from ${schema}.alert_delivery for update nowait`)).toHaveLength(1);
    await runtime.close({ force: true });

    const next = await monitoredRuntime({ alerts: { webhook: url }, schema, projectDir });
    await allDelivered(next.runtime);
    expect(posts.map(({ alert }) => alert.alertId)).toEqual([1, 1]);
  });

  test('a redirect is not followed, and Retry-After is obeyed', async () => {
    const { url, posts } = await webhookServer((response) =>
      response.writeHead(307, { location: '/elsewhere', 'retry-after': '600' }).end(),
    );
    const { runtime, run, schema } = await monitoredRuntime({ alerts: { webhook: url } });
    await run('work', { fail: 'no' });

    const error = await until(async () => (await runtime.alerts.list())[0]?.deliveries[0]?.error);
    expect(error).toContain('Redirects are not followed');
    expect(await query(`select from ${schema}.alert_delivery where due_time > now() + '9 minutes'`)).toHaveLength(1);
    expect(posts).toHaveLength(1);
  });

  test.each([
    ['seconds', '600'],
    ['a date', new Date(Date.now() + 3_000_000).toUTCString()],
  ])('Retry-After as %s holds back every alert of the channel, in every worker', async (_form, retryAfter) => {
    const { url, posts } = await webhookServer((response, number) =>
      response.writeHead(number > 1 ? 200 : 429, { 'retry-after': retryAfter }).end(),
    );
    const handled: Alert[] = [];
    const alerts = { webhook: url, handler: (alert: Alert) => handled.push(alert), groupWithin: '0s' };
    const { runtime, run, schema, projectDir } = await monitoredRuntime({ alerts });
    const other = await monitoredRuntime({ alerts, schema, projectDir });

    await Promise.all(Array.from({ length: 6 }, () => run('work', { fail: 'no' })));
    await until(() => handled.length === 6 && posts.length > 0);
    await Promise.all([runtime.close(), other.runtime.close()]);
    expect(posts).toHaveLength(1);
    expect(await query(`select name from ${schema}.alert_channel where held_until > now() + '9 minutes'`)).toEqual([
      { name: 'webhook' },
    ]);

    await query(`update ${schema}.alert_channel set held_until = now()`);
    await query(`update ${schema}.alert_delivery set due_time = now() where due_time is not null`);
    await allDelivered((await monitoredRuntime({ alerts, schema, projectDir })).runtime);
    expect(posts).toHaveLength(7);
  });

  test('a job that keeps failing has its alerts grouped until it recovers, and other jobs do not wait', async () => {
    const handled: Alert[] = [];
    const { runtime, run } = await monitoredRuntime({
      alerts: (alert) => handled.push(alert),
      jobs: { other: workJob() },
    });
    for (let number = 1; number <= 8; number++) await run('work', { fail: `fault ${number}` });
    await run('other', { fail: 'apart' });
    await until(() => handled.some(({ jobName }) => jobName === 'other'));
    expect(handled).toHaveLength(4);
    expect(await runtime.check({ grace: '0s' })).toEqual({ ok: true, problems: [] });

    await run('work');
    await run('work', { fail: 'anew' });
    await allDelivered(runtime);
    expect(handled.slice(4)).toMatchObject([
      {
        count: 5,
        executionId: 8,
        message: expect.stringMatching(/^Job "work" has failed 5 more times since .*fault 8$/),
      },
      { kind: 'job-recovered' },
      { message: expect.stringContaining('anew') },
    ]);
    expect(await runtime.alerts.list({ job: 'work', kind: 'job-failed' })).toHaveLength(9);
  });

  test('a group leaves when its wait is over, and one that is refused is merged into the next', async () => {
    const handled: Alert[] = [];
    let isDown = false;
    const { runtime, run, schema } = await monitoredRuntime({
      alerts: (alert) => (isDown ? Promise.reject(new Error('down')) : handled.push(alert)),
    });
    for (let number = 1; number <= 5; number++) await run('work', { fail: 'no' });
    await until(async () => (await runtime.alerts.list({ undelivered: true })).length === 2);

    isDown = true;
    await query(`update ${schema}.alert_streak set quiet_until = now()`);
    await run('work', { fail: 'no' });
    await until(async () => (await runtime.alerts.list())[0]?.deliveries[0]?.error);
    await run('work', { fail: 'no' });
    await until(async () => (await runtime.alerts.list())[0]?.deliveries[0]?.error);
    isDown = false;
    await allDelivered(runtime);
    expect(handled.map(({ count }) => count)).toEqual([undefined, undefined, undefined, 4]);
  });

  test('a new channel gets no alerts from before its time', async () => {
    const { runtime, run, schema, projectDir } = await monitoredRuntime();
    await run('work', { fail: 'long ago' });
    const handled: string[] = [];
    await monitoredRuntime({ schema, projectDir, alerts: ({ message }) => handled.push(message) });

    await run('work', { fail: 'just now' });
    await allDelivered(runtime);
    expect(handled).toEqual([expect.stringContaining('just now')]);
  });

  test('a foreground run with no worker delivers its alert before it closes, with a retry', async () => {
    const { url, posts } = await webhookServer((response, number) => response.writeHead(number > 1 ? 200 : 500).end());
    const { runtime, operator } = await monitoredRuntime({
      files: { '.env': `BATCHWRIGHT_ALERT_WEBHOOK=${url}` },
      start: false,
    });

    await operator.waitFor(await operator.start('work', { fail: 'no' }, { foreground: true }));
    await runtime.close();

    expect(posts).toHaveLength(2);
  });

  test('a handler that never returns holds up the close only for a while', async () => {
    const signals: AbortSignal[] = [];
    const { runtime, operator } = await monitoredRuntime({
      alerts: (_alert, { signal }) => new Promise(() => signals.push(signal)),
      start: false,
    });
    await operator.waitFor(await operator.start('work', { fail: 'no' }, { foreground: true }));
    await runtime.close();
    expect(signals.map(({ aborted }) => aborted)).toEqual([true]);
  });

  test.each([
    [{ alerts: { webhook: 'hooks.example/unguessable' } }, /^alerts.webhook is not an HTTP URL(?!.*unguessable)/],
    [{ alerts: { webook: 'x' } }, /Did you mean "webhook"/],
    [{ alerts: 'https://hooks.example/unguessable' }, /^alerts must be a function(?!.*unguessable)/],
    [{ alerts: { email: { to: 'ops@example.com' } } }, /BATCHWRIGHT_ALERT_SMTP to be an SMTP URL/],
    [{ alerts: { email: { smtp: 'ann:unguessable@mail' } } }, /^(?!.*unguessable).*an SMTP URL/],
    [{ files: { '.env': 'BATCHWRIGHT_ALERT_SMTP=smtp://127.0.0.1' } }, /need an address/],
    [{ alerts: { email: { smtp: 'smtp://127.0.0.1', to: 'a@example.com, ops' } } }, /"ops" is not an email address/],
    [{ alerts: { email: { smpt: 'x' } } }, /alerts.email has no option "smpt"/],
    [{ alerts: { groupWithin: '2d' } }, /at most 1d/],
    [{ retention: '0d' }, /leave it unset/],
    [{ files: { '.env': 'BATCHWRIGHT_RETENTION=90' } }, /^BATCHWRIGHT_RETENTION is "90"/],
  ])('the setting %j is refused', async (options, message) => {
    await expect(monitoredRuntime({ ...(options as object), start: false })).rejects.toThrow(message);
  });
});
