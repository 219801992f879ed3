import { setTimeout as sleep } from 'node:timers/promises';
import { PostgresServer } from '../support/postgres-server.js';
import { databaseWith, type PostgresSetting } from '../support/postgres-settings.js';
import { TcpProxy } from '../support/tcp-proxy.js';

/** The soak's primary, and the addresses that lead to it. */
export class SoakDatabase {
  readonly #proxies: TcpProxy[] = [];

  private constructor(
    public server: PostgresServer,
    /** Has the role, the database and the parameters of the settings. */
    private readonly url: string,
  ) {}

  static async create(settings: PostgresSetting[]): Promise<SoakDatabase> {
    const server = await PostgresServer.create({ max_connections: '300' });
    return new SoakDatabase(server, await databaseWith(server.url, ...settings));
  }

  /** A way to the primary for one client, whose connections can be cut apart from the others'. */
  async address(): Promise<{ proxy: TcpProxy; url: string }> {
    const proxy = await TcpProxy.to(this.server.url);
    this.#proxies.push(proxy);
    return { proxy, url: Object.assign(new URL(this.url), { port: new URL(proxy.url).port }).href };
  }

  /** Replaces the primary by a replica that lacks what it did in the last `lag` milliseconds. */
  async failOver(lag: number): Promise<void> {
    const old = this.server;
    const standby = await old.standby();
    if (lag > 0) {
      standby.lag();
      await sleep(lag);
    }
    await old.crash();
    this.server = standby;
    // As with DNS, clients may get there before it is the primary.
    for (const proxy of this.#proxies) proxy.pointAt(standby.url);
    await Promise.all([sleep(200).then(() => standby.promote()), old.remove()]);
  }

  async remove(): Promise<void> {
    for (const proxy of this.#proxies) proxy.close();
    await this.server.remove();
  }
}
