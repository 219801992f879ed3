import { type AddressInfo, createServer, type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { pino } from 'pino';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test } from 'vitest';
import { until } from '../support/until.js';
import { monitoredRuntime } from './monitored-jobs.js';

const password = 'un/guessable';

/** A mail server on loopback, which wants a login and knows no "nobody". `refusal` may give a code for the nth mail. */
async function mailServer(refusal: (number: number) => number | false = () => false, options = {}) {
  const mails: { from: string; to: string[]; source: string; secure: boolean }[] = [];
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth: (login, _session, done) =>
      login.password === password ? done(null, { user: login.username }) : done(new Error(`not ${login.password}`)),
    onRcptTo: ({ address }, _session, done) => done(address.startsWith('nobody') ? new Error('no such user') : null),
    async onData(stream, { envelope, secure }, done) {
      const to = envelope.rcptTo.map(({ address }) => address);
      const from = envelope.mailFrom ? envelope.mailFrom.address : '';
      const responseCode = refusal(mails.push({ from, to, secure, source: await text(stream) }));
      done(responseCode ? Object.assign(new Error('try later'), { responseCode }) : null);
    },
    ...options,
  });
  server.on('error', () => 'a client that hangs up is part of some tests');
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => new Promise<void>((resolve) => server.close(resolve)));
  const { port } = server.server.address() as AddressInfo;
  return { mails, smtp: `smtp://ann:${encodeURIComponent(password)}@127.0.0.1:${port}` };
}

test('a failure is mailed to those whom the server knows, and its text adds no header', async () => {
  const { mails, smtp } = await mailServer();
  const lines: string[] = [];
  const { runtime, run } = await monitoredRuntime({
    files: {
      '.env': `BATCHWRIGHT_ALERT_SMTP=${smtp}\nBATCHWRIGHT_ALERT_EMAIL=ops@example.com, "Ops, B" <b@example.com>,nobody@example.com`,
    },
    logger: pino({ level: 'warn' }, { write: (line) => lines.push(line) }),
  });
  await run('work', { fail: 'disk full\r\nBcc: else@example.com' });
  await until(async () => (await runtime.alerts.list())[0]?.deliveries[0]?.state === 'delivered');

  expect(mails).toMatchObject([{ from: 'ops@example.com', to: ['ops@example.com', 'b@example.com'] }]);
  const [head, ...body] = mails[0].source.split('\r\n\r\n');
  expect(head).not.toMatch(/^Bcc/m);
  expect(head).toMatch(/^Subject: (?:.|\r\n )*batchwright(?:.|\r\n )*disk.full/m);
  expect(head).toContain('Content-Type: text/plain');
  expect(body.join()).toMatch(/^Job "work" failed \(execution 1\): disk full.*Job: work\r\nExecution: 1/s);
  expect(lines.join()).toContain('the mail server refused nobody@example.com');
});

test('a mail that is deferred comes again over TLS with the same Message-ID', async () => {
  const { mails, smtp } = await mailServer((number) => number === 1 && 451, { disabledCommands: [] });
  const email = {
    smtp: `${smtp}?tls.rejectUnauthorized=false`,
    to: ['ops@example.com'],
    from: 'Jobs <jobs@example.com>',
  };
  const { run } = await monitoredRuntime({ alerts: { email } });
  await run('work', { fail: 'no' });
  await until(() => mails.length === 2);

  const [first, second] = mails.map(({ source }) => /^Message-ID: (.+)/m.exec(source)[1]);
  expect(second).toBe(first);
  expect(mails[1]).toMatchObject({ from: 'jobs@example.com', secure: true });
});

test.each([
  ['a wrong password', {}, (smtp: string) => smtp.replace('guessable', 'guessable2'), /refused the user and password/],
  ['a certificate that is not trusted', { disabledCommands: [] }, (smtp: string) => smtp, /certificate/],
])('%s is told by check, without the password', async (_what, options, urlOf, cause) => {
  const { mails, smtp } = await mailServer(undefined, options);
  const { runtime, run } = await monitoredRuntime({ alerts: { email: { smtp: urlOf(smtp), to: 'ops@example.com' } } });
  await run('work', { fail: 'no' });
  await until(async () => (await runtime.alerts.list())[0]?.deliveries[0]?.error);

  const { problems } = await runtime.check({ grace: '0s' });
  expect(problems).toMatchObject([{ channel: 'email', message: expect.stringMatching(cause) }]);
  expect(JSON.stringify(problems)).not.toContain('guessable');
  expect(mails).toEqual([]);
  await runtime.close({ force: true });
});

test('a closing runtime hangs up on a server that says nothing', async () => {
  const sockets: Socket[] = [];
  const server = createServer((socket) => sockets.push(socket.resume()));
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  const smtp = `smtp://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const { runtime, run } = await monitoredRuntime({ alerts: { email: { smtp, to: 'ops@example.com' } } });
  await run('work', { fail: 'no' });
  await until(() => sockets.length > 0);

  await runtime.close({ force: true });
  await until(() => sockets[0].closed);
  expect(sockets).toHaveLength(1);
});
