import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import pg from 'pg';

/** `before` drops the message. `after` delivers it and drops the answer. `late` keeps it for `deliverLate`. */
export type CutMoment = 'before' | 'after' | 'late';

interface Link {
  client: Socket;
  server: Socket;
  /** Nothing passes any more, and neither side is told. */
  isSilent?: boolean;
}

/** A proxy on loopback in front of a test's Postgres or other server, which can break connections at chosen moments. */
export class TcpProxy {
  url = '';
  port = 0;
  /** Each connection is cut once this many bytes have passed it, in either direction. */
  cutsAfterBytes = Infinity;
  /** How many bytes the server has sent. */
  received = 0;
  /** `refusing` ends each new connection. `stalled` passes nothing on, as a network that drops packets. */
  #state: 'open' | 'refusing' | 'stalled' = 'open';
  readonly #links = new Set<Link>();
  readonly #listener = createServer({ allowHalfOpen: true }, (client) => this.#accept(client));
  #target: pg.Client;
  #trap: { pattern: RegExp; moment: CutMoment; sprung: () => void } | undefined;
  #watch: { pattern: RegExp; act: () => void } | undefined;
  readonly #late: (() => void)[] = [];

  private constructor(databaseUrl: string) {
    this.#target = new pg.Client(databaseUrl);
  }

  static async to(databaseUrl: string): Promise<TcpProxy> {
    const proxy = new TcpProxy(databaseUrl);
    await once(proxy.#listener.listen(0, '127.0.0.1'), 'listening');
    const { user, password, database } = proxy.#target;
    const { port } = proxy.#listener.address() as AddressInfo;
    proxy.url = `postgres://${user}:${encodeURIComponent(password ?? '')}@127.0.0.1:${port}/${database}`;
    proxy.port = port;
    return proxy;
  }

  static toPort(port: number | string): Promise<TcpProxy> {
    return TcpProxy.to(`postgres://none@127.0.0.1:${port}/none`);
  }

  /** Cuts the next connection that sends a matching message, and resolves then. */
  cutAt(pattern: RegExp, moment: CutMoment): Promise<void> {
    return new Promise((sprung) => (this.#trap = { pattern, moment, sprung }));
  }

  /** Calls `act` before the next matching message is passed on. */
  before(pattern: RegExp, act: () => void): void {
    this.#watch = { pattern, act };
  }

  deliverLate(): void {
    for (const deliver of this.#late.splice(0)) deliver();
  }

  /** Sends new connections to another server, as a DNS name does after a failover. */
  pointAt(databaseUrl: string): void {
    this.#target = new pg.Client(databaseUrl);
  }

  /** Drops all that the open connections send from now on, as a NAT that has forgotten them. New ones work. */
  silence(): void {
    for (const link of this.#links) link.isSilent = true;
  }

  cutAll(): void {
    for (const { client, server } of this.#links) for (const socket of [client, server]) socket.destroy();
  }

  refuse(): void {
    this.#state = 'refusing';
    this.cutAll();
  }

  stall(): void {
    this.#state = 'stalled';
    for (const { client, server } of this.#links) for (const socket of [client, server]) socket.pause();
  }

  restore(): void {
    this.#state = 'open';
    for (const { client, server } of this.#links) for (const socket of [client, server]) socket.resume();
  }

  close(): void {
    this.refuse();
    this.#listener.close();
  }

  #accept(client: Socket): void {
    if (this.#state === 'refusing') return void client.destroy();
    const { host, port } = this.#target;
    const server = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
    const link: Link = { client, server };
    let isCut = false;
    this.#links.add(link);
    // Each side learns of an error from the close that follows it.
    for (const socket of [client, server]) socket.setNoDelay().on('error', () => undefined);
    client.on('end', () => link.isSilent || client.end());
    client.on('close', () => isCut || link.isSilent || server.end());
    server.on('close', () => link.isSilent || (this.#links.delete(link) && client.end()));
    server.on('data', (data) => (isCut ? server.destroy() : link.isSilent || client.write(data)));
    client.on('data', (data) => {
      if (link.isSilent) return;
      const [watch, trap] = [this.#watch, this.#trap];
      if (watch?.pattern.test(data.toString('latin1'))) {
        this.#watch = undefined;
        watch.act();
      }
      if (!trap?.pattern.test(data.toString('latin1'))) return void server.write(data);
      this.#trap = undefined;
      isCut = true;
      client.destroy();
      if (trap.moment === 'before') server.destroy();
      else if (trap.moment === 'after') server.write(data);
      else this.#late.push(() => server.write(data));
      trap.sprung();
    });
    server.on('data', (data) => (this.received += data.length));
    for (const socket of [client, server]) {
      socket.on('data', () => {
        if (client.bytesRead + server.bytesRead < this.cutsAfterBytes) return;
        for (const each of [client, server]) each.destroy();
      });
    }
    if (this.#state === 'stalled') for (const socket of [client, server]) socket.pause();
  }
}
