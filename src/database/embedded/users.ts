import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isAlive, ownIdentity } from './process-identity.js';
import { ifPresent, type StateFolder } from './state-folder.js';

/** A file name that tells whether its maker still lives, and that no other thread or runtime will choose. */
export function claimName(): string {
  return `${ownIdentity()}.${Math.random().toString(36).slice(2)}`;
}

/** The claims in a folder whose processes still live. The others are removed. */
export function livingClaims(folder: string): string[] {
  return (ifPresent(() => readdirSync(folder)) ?? []).filter((name) => {
    if (isAlive(name)) return true;
    rmSync(join(folder, name), { force: true });
    return false;
  });
}

/** Who needs the server: a file for each user, and a pin that `db start` sets. */
export class Users {
  private readonly list: string;
  private readonly pinFile: string;

  constructor(private readonly folder: StateFolder) {
    this.list = join(folder.run, 'users');
    this.pinFile = join(folder.run, 'pinned');
  }

  add(): string {
    const name = claimName();
    this.folder.write(join(this.list, name));
    return name;
  }

  remove(name: string): void {
    rmSync(join(this.list, name), { force: true });
  }

  count(): number {
    return livingClaims(this.list).length;
  }

  pin(): void {
    this.folder.write(this.pinFile);
  }

  unpin(): void {
    rmSync(this.pinFile, { force: true });
  }

  isPinned(): boolean {
    return existsSync(this.pinFile);
  }

  needServer(): boolean {
    return this.isPinned() || this.count() > 0;
  }
}
