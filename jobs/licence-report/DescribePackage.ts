import type { ItemProcessor } from 'batchwright';
import type { LockedPackage } from './LockfileReader.js';

/** A row of examples.packages. */
interface PackageRow {
  location: string;
  name: string;
  version?: string;
  licence: string;
  development: boolean;
}

/** Turns a lockfile's entry into a row, and filters out the project itself. */
export default class DescribePackage implements ItemProcessor<LockedPackage, PackageRow> {
  processItem({ location, version, license, dev }: LockedPackage): PackageRow | null {
    if (location === '') return null;
    const name = location.replace(/.*node_modules\//, '');
    return { location, name, version, licence: license ?? 'UNKNOWN', development: dev ?? false };
  }
}
