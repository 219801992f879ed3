import { readFile } from 'node:fs/promises';
import type { ArtifactContext, ItemReader } from 'batchwright';

/** An entry of a lockfile, and the folder that it is installed in. */
export interface LockedPackage {
  location: string;
  version?: string;
  license?: string;
  dev?: boolean;
}

/** Reads the packages of an npm lockfile. Its checkpoint is the number that it has read. */
export default class LockfileReader implements ItemReader<LockedPackage, number> {
  private packages: LockedPackage[] = [];
  private position = 0;

  constructor(private readonly context: ArtifactContext) {}

  async open(checkpoint: number | null): Promise<void> {
    const text = await readFile(this.context.property.string('path'), 'utf8');
    const lockfile = JSON.parse(text) as { packages: Record<string, Omit<LockedPackage, 'location'>> };
    this.packages = Object.entries(lockfile.packages).map(([location, entry]) => ({ ...entry, location }));
    this.position = checkpoint ?? 0;
  }

  readItem(): LockedPackage | undefined {
    this.context.progress(this.position, this.packages.length);
    return this.position < this.packages.length ? this.packages[this.position++] : undefined;
  }

  checkpointInfo(): number {
    return this.position;
  }
}
