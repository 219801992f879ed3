import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { requireProgram, skipWithout } from './programs.js';
import { TcpProxy } from './tcp-proxy.js';
import { until } from './until.js';

/** Why the tests that need PgBouncer are skipped. In CI they are not, and fail. */
export const pgBouncerSkip = skipWithout('pgbouncer');

/** A socket's file is there a moment before anything listens on it. */
async function accepts(path: string): Promise<boolean> {
  const socket = connect(path);
  const isListening = await once(socket, 'connect').then(
    () => true,
    () => false,
  );
  socket.destroy();
  return isListening;
}

/** A PgBouncer in transaction mode, on a Unix socket in a folder of its own. */
export async function startPgBouncer(databaseUrl: string) {
  const program = requireProgram('pgbouncer');
  // PgBouncer will not run as root, and another user cannot reach the embedded server's socket.
  const proxy = await TcpProxy.to(databaseUrl);
  const { user, password, database, port } = new pg.Client(proxy.url);
  const folder = mkdtempSync(join(tmpdir(), 'bw-bouncer-'));
  const asRoot = process.getuid?.() === 0;
  if (asRoot) chmodSync(folder, 0o777);
  const settings = `[databases]
    pooled = host=127.0.0.1 port=${port} dbname=${database} user=${user} password='${password}'
    [pgbouncer]
    unix_socket_dir = ${folder}
    auth_type = any
    ignore_startup_parameters = options
    pool_mode = transaction
    server_round_robin = 1
    default_pool_size = 12
    max_client_conn = 500`;
  writeFileSync(join(folder, 'pgbouncer.ini'), settings.replace(/^ +/gm, ''));
  const child = spawn(program, [...(asRoot ? ['-u', 'nobody'] : []), join(folder, 'pgbouncer.ini')], {
    stdio: 'ignore',
  });
  await until(() => accepts(join(folder, '.s.PGSQL.6432')), 'PgBouncer to listen');
  return {
    url: `postgres://${user}@localhost:6432/pooled?host=${folder}`,
    /** Stands between PgBouncer and Postgres. */
    proxy,
    async stop() {
      child.kill('SIGKILL');
      await once(child, 'exit');
      proxy.close();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
