import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { packagePath } from '../../../src/process/package-path.js';
import { databaseUrl, uniqueName } from '../../support/database.js';
import { tempFolder } from '../../support/folder.js';
import { readFrom } from '../files/artifact-harness.js';
import { apiServer } from './api-server.js';

const canRun = spawnSync('openssl', ['version']).status === 0 || process.env.CI === 'true';

const script = `
  import * as bw from '${pathToFileURL(packagePath('dist/index.js'))}';
  const { options, urls } = JSON.parse(process.argv[2]);
  const jobs = Object.fromEntries(urls.map((url, index) => [\`job\${index}\`, bw.defineJob().chunk('load', {
    reader: bw.httpReader({ url, header: { Authorization: 'Bearer the-t0ken' } }),
    writer: bw.jsonLinesWriter({ path: \`\${index}.jsonl\` }),
  })]));
  const runtime = await bw.createRuntime({ ...options, jobs, logger: false });
  for (const name of Object.keys(jobs)) {
    const { batchStatus, error } = await runtime.operator.waitFor(await runtime.operator.start(name, {}, { foreground: true }));
    console.log(error?.code ?? batchStatus);
  }
  await runtime.close();`;

test.runIf(canRun)('a certificate is verified, and no link leaves https', async () => {
  const cwd = tempFolder({ 'run.mjs': script });
  const [key, cert] = ['server.key', 'server.crt'].map((name) => join(cwd, name)) as [string, string];
  const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=api -addext subjectAltName=IP:127.0.0.1'.split(' ');
  execFileSync('openssl', [...request, '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const plain = await apiServer(() => ({ body: [] }));
  const { url, origin, requests } = await apiServer(
    ({ url: own, get }) => {
      if (own.pathname === '/away') return { status: 302, headers: { location: plain.url } };
      const link = get('p', 1) === 1 ? `<http://${own.host}/v1/orders?p=2>; rel=next` : '';
      return { headers: { link }, body: [get('p', 1)] };
    },
    { key: readFileSync(key), cert: readFileSync(cert) },
  );

  await expect(readFrom('httpReader', { url })).rejects.toThrow(/not trusted.*NODE_EXTRA_CA_CERTS\.$/);
  await expect(readFrom('httpReader', { url: plain.url.replace('http', 'https') })).rejects.toThrow('not speak TLS');
  expect(requests).toEqual([]);

  const urls = [url, `${origin}/away`, url.replace('127.0.0.1', 'localhost')];
  const argument = JSON.stringify({ options: { database: databaseUrl, schema: uniqueName() }, urls });
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: cert };
  const { stdout } = await promisify(execFile)(process.execPath, ['run.mjs', argument], { cwd, env });
  expect(stdout).toBe('COMPLETED\nUNSAFE_LINK\nHTTP_UNREACHABLE\n');
  expect(readFileSync(join(cwd, '0.jsonl'), 'utf8')).toBe('1\n2\n');
  expect(requests.map(({ headers }) => headers.authorization)).toEqual(Array(3).fill('Bearer the-t0ken'));
  expect(plain.requests).toEqual([]);
});
