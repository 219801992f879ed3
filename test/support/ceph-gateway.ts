import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort, requireProgram, startTethered } from './programs.js';
import { until } from './until.js';

export const cephCredentials = { accessKeyId: 'gateway-user-7f3a', secretAccessKey: 'gateway-secret-7f3a' };

interface Gateway {
  endpoint: string;
  stop(): Promise<void>;
}

/** A real S3 server on loopback: Ceph's gateway, on a cluster of one monitor and one store in memory. */
export async function startCephGateway(): Promise<Gateway> {
  const folder = mkdtempSync(join(tmpdir(), 'bw-ceph-'));
  const monitor = `v2:127.0.0.1:${await freePort()}`;
  const address = `127.0.0.1:${await freePort()}`;
  const configuration = ['--conf', writeConfiguration(folder, monitor, address)];
  const stops: (() => Promise<void>)[] = [];
  const run = (name: string, ...args: string[]) =>
    promisify(execFile)(requireProgram(name), [...configuration, ...args], { timeout: 120_000 });
  const serve = (name: string, ...args: string[]) => stops.push(startTethered(name, [...configuration, '-f', ...args]));
  const stop = async () => {
    await Promise.all(stops.map((stopOne) => stopOne()));
    rmSync(folder, { recursive: true, force: true });
  };
  try {
    await run('ceph-mon', '--id', 'a', '--mkfs', '--public-addr', monitor);
    serve('ceph-mon', '--id', 'a');
    await run('ceph', 'osd', 'create');
    await run('ceph-osd', '--id', '0', '--mkfs', '--no-mon-config');
    serve('ceph-osd', '--id', '0');
    const keys = ['--access-key', cephCredentials.accessKeyId, '--secret-key', cephCredentials.secretAccessKey];
    await run('radosgw-admin', 'user', 'create', '--uid', 'tests', '--display-name', 'tests', ...keys);
    serve('radosgw');
    await until(() => fetch(`http://${address}`, { method: 'HEAD' }).catch(() => false), "Ceph's gateway to listen");
    return { endpoint: `http://${address}`, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** The gateway is slow to start, so a run has one, started when a test first asks `url` for its endpoint. */
export async function cephGatewayOnDemand(): Promise<{ url: string; stop(): Promise<void> }> {
  let gateway: Promise<Gateway> | undefined;
  const server = createServer((_, response) => {
    gateway ??= startCephGateway();
    gateway.then(
      ({ endpoint }) => response.end(endpoint),
      (error) => response.writeHead(500).end(String(error)),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async stop() {
      server.close().closeAllConnections();
      await (await gateway?.catch(() => undefined))?.stop();
    },
  };
}

function writeConfiguration(folder: string, monitor: string, address: string): string {
  const places = { run_dir: 'run', mon_data: 'monitor', osd_data: 'store', rgw_data: 'gateway' };
  const settings: Record<string, string | number | boolean> = {
    fsid: randomUUID(),
    mon_host: monitor,
    public_addr: '127.0.0.1',
    cluster_addr: '127.0.0.1',
    rgw_frontends: `beast endpoint=${address}`,
    ms_bind_msgr1: false,
    ms_mon_client_mode: 'crc',
    log_file: join(folder, '$name.log'),
    mon_cluster_log_file: join(folder, 'cluster.log'),
    mon_data_avail_crit: 0,
    osd_objectstore: 'memstore',
    memstore_device_bytes: 16 * 2 ** 30,
    osd_crush_chooseleaf_type: 0,
  };
  for (const party of ['cluster', 'service', 'client']) settings[`auth_${party}_required`] = 'none';
  for (const count of ['size', 'pg_num', 'pgp_num']) settings[`osd_pool_default_${count}`] = 1;
  for (const [name, place] of Object.entries(places)) {
    settings[name] = join(folder, place);
    mkdirSync(join(folder, place));
  }
  const path = join(folder, 'ceph.conf');
  const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}\n`);
  writeFileSync(path, `[global]\n${lines.join('')}`);
  return path;
}
