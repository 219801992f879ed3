import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { tempFolder } from '../support/folder.js';
import { PostgresServer } from '../support/postgres-server.js';
import { testRuntime } from '../support/runtime.js';

const outcomeOf = (database: string) =>
  testRuntime({ database, start: false }).then(
    () => 'connected',
    (error) => error.message,
  );

const canRun = spawnSync('openssl', ['version']).status === 0 || process.env.CI === 'true';

test.runIf(canRun)('a certificate is verified, and each refusal names a remedy that works', async () => {
  const folder = tempFolder();
  const [key, certificate] = ['server.key', 'server.crt'].map((name) => join(folder, name));
  const request = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-subj', '/CN=db.example.com'];
  execFileSync('openssl', [...request, '-keyout', key, '-out', certificate], { stdio: 'ignore' });
  const server = await PostgresServer.create(
    { ssl: 'on' },
    {
      'server.key': readFileSync(key, 'utf8'),
      'server.crt': readFileSync(certificate, 'utf8'),
      'pg_hba.conf': 'hostssl all all 127.0.0.1/32 trust\n',
    },
  );
  onTestFinished(() => server.remove());
  const { url } = server;

  for (const mode of ['require', 'prefer']) {
    expect(await outcomeOf(`${url}?sslmode=${mode}`)).toMatch(
      /not from an authority.*sslrootcert=FILE.*sslmode=no-verify/,
    );
  }
  expect(await outcomeOf(url)).toContain('add sslmode=verify-full');
  expect(await outcomeOf(`${url}?sslmode=require&sslrootcert=${certificate}`)).toMatch(/another name.*verify-ca/);
  expect(await outcomeOf(`${url}?sslrootcert=${folder}/absent.crt`)).toMatch(/absent\.crt.*sslrootcert/);
  expect(await outcomeOf(`${url}?uselibpqcompat=true&sslmode=verify-ca&sslrootcert=${certificate}`)).toBe('connected');
  expect(await outcomeOf(`${url}?sslmode=no-verify`)).toBe('connected');
});

test('sslmode=prefer on a server with no TLS says so', async () => {
  const server = await PostgresServer.create();
  onTestFinished(() => server.remove());
  expect(await outcomeOf(`${server.url}?sslmode=prefer`)).toMatch(/TLS off.*sslmode=disable/);
});
