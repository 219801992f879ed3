import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Gives `work` a URL on loopback for the database at `url`. Each answer comes at least `delay` milliseconds late. As on
 * a network, answers that follow one another are on their way together, so their delays do not add up.
 */
export async function withDelayingProxy(url, delay, work) {
  const address = new URL(url);
  const folder = address.searchParams.get('host');
  const database = folder
    ? { path: `${folder}/.s.PGSQL.${address.port}` }
    : { host: address.hostname, port: address.port };
  const proxy = createServer({ noDelay: true }, (client) =>
    relay(client, connect({ ...database, noDelay: true }), delay),
  );
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  address.host = `127.0.0.1:${proxy.address().port}`;
  address.searchParams.delete('host');
  try {
    return await work(address.href);
  } finally {
    proxy.close();
  }
}

function relay(client, server, delay) {
  let delivered = Promise.resolve();
  const later = (deliver) => {
    const due = performance.now() + delay;
    delivered = delivered.then(async () => {
      // A timer counts whole milliseconds, and may fire a fraction of one early.
      while (performance.now() < due) await sleep(1);
      deliver();
    });
  };
  client.on('error', () => server.destroy()).pipe(server);
  server
    .on('data', (data) => later(() => client.write(data)))
    .on('error', () => client.destroy())
    .on('close', () => later(() => client.end()));
}
