import { writeFiles } from '../support/folder.js';
import { type S3Bucket, s3Bucket, s3Skip } from '../support/s3-server.js';
import { type SftpServer, sftpSkip, startSftpServer } from '../support/sftp-server.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { soakFiles } from './soak-project.js';

/** How one worker reaches the stores. */
export interface StoreLinks {
  env: Record<string, string>;
  proxies: TcpProxy[];
}

/** The SFTP server that the soak imports from, and the bucket that it exports to, as far as they are installed. */
export class SoakStores {
  #sftp: SftpServer | undefined;
  #bucket: S3Bucket | undefined;
  readonly #folders = new Map<string, string>();
  readonly #proxies: TcpProxy[] = [];

  static canRun(job: string): boolean {
    return !{ 'from-sftp': sftpSkip, 'to-s3': s3Skip }[job];
  }

  async start(): Promise<void> {
    if (!sftpSkip) {
      this.#sftp = await startSftpServer();
      const folder = this.#sftp.folder();
      await folder.write('rows.csv', soakFiles['rows.csv']);
      this.#folders.set('from-sftp', folder.path(''));
    }
    if (!s3Skip) {
      this.#bucket = await s3Bucket();
      this.#folders.set('to-s3', this.#bucket.path(''));
    }
  }

  parametersOf(job: string): Record<string, string> {
    const remote = this.#folders.get(job);
    return remote ? { remote } : {};
  }

  async links(): Promise<StoreLinks> {
    const links: StoreLinks = { env: {}, proxies: [] };
    const through = async (port: number | string) => {
      const proxy = await TcpProxy.toPort(port);
      for (const list of [links.proxies, this.#proxies]) list.push(proxy);
      return proxy.port;
    };
    if (this.#sftp) links.env.BATCHWRIGHT_SFTP_PARTNER = this.#sftp.url(await through(this.#sftp.port));
    if (this.#bucket) {
      const port = await through(new URL(this.#bucket.endpoint).port);
      Object.assign(links.env, this.#bucket.env, { AWS_ENDPOINT_URL: `http://127.0.0.1:${port}` });
    }
    return links;
  }

  /** Puts the bucket's outputs beside the local ones, to be judged with them. */
  async fetchOutputs(folder: string, problems: string[]): Promise<void> {
    for (const name of (await this.#bucket?.names()) ?? []) {
      if (/^\d+\.csv$/.test(name)) writeFiles(folder, { [name]: await this.#bucket!.read(name) });
      else problems.push(`${name} was left behind on S3`);
    }
  }

  async close(): Promise<void> {
    for (const proxy of this.#proxies) proxy.close();
    await this.#sftp?.stop();
  }
}
