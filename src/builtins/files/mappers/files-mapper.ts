import { basename, posix } from 'node:path';
import type { ArtifactContext } from '../../../artifacts/artifact-context.js';
import type { PartitionMapper, PartitionPlan } from '../../../artifacts/partition-artifacts.js';
import { FileError } from '../file-errors.js';
import { matchFiles } from '../match-files.js';
import { recall, remember } from './remembered-plan.js';

const maxFiles = 10_000;

/** A path from the pattern's folder, or a whole one where the glob spells that folder otherwise. */
type NotedPath = string | { whole: string };

/** Gives each file that a glob matches a partition of its own. A restart keeps the first list, whatever has arrived. */
export class FilesMapper implements PartitionMapper {
  constructor(private readonly context: ArtifactContext) {}

  async mapPartitions(): Promise<PartitionPlan> {
    const { property, step } = this.context;
    const written = property.optional('glob') ?? property.string('path');
    const pattern = process.platform === 'win32' ? written.replaceAll('\\', '/') : written;
    // The folder may come from the environment, whose values are not stored.
    const folder = /^[^*?[{(!]*\//.exec(pattern)?.[0] ?? '';
    const recalled = recall<NotedPath[]>(step, 'filesMapper');
    const paths =
      recalled?.map((path) => (typeof path === 'string' ? folder + path : path.whole)) ??
      (await this.#match(pattern, written));
    const note = (path: string): NotedPath => (path.startsWith(folder) ? path.slice(folder.length) : { whole: path });
    remember(step, 'filesMapper', paths.map(note));
    return {
      partitions: paths.length,
      threads: property.integer('threads', 0),
      partitionProperties: paths.map((path, partition) => ({
        path,
        name: basename(path).replace(/(?<=.)\.[^.]+(\.gz)?$/i, ''),
        partition: String(partition),
      })),
    };
  }

  async #match(pattern: string, written: string): Promise<string[]> {
    const { property } = this.context;
    const { folder, names } = await matchFiles(pattern);
    const paths = names.map((name) => posix.join(folder, name));
    if (paths.length > maxFiles) {
      throw property.invalid('path', `matches ${paths.length} files, but the limit is ${maxFiles}. Narrow it.`);
    }
    if (paths.length > 0 || property.boolean('allowEmpty', false)) return paths;
    const remedy = 'Correct the property "path", or set "allowEmpty" to true.';
    throw new FileError('FILE_NOT_FOUND', `No file matches ${written} from ${process.cwd()}. ${remedy}`);
  }
}
