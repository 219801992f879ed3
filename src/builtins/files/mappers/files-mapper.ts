import { basename, posix } from 'node:path';
import {
  type ArtifactContext,
  declareProperties,
  type PartitionMapper,
  type PartitionPlan,
} from '../../../artifacts/index.js';
import { FileError } from '../file-errors.js';
import { matchFiles } from '../match-files.js';
import { filesOf } from '../storage/files.js';
import { schemeOf, withSlashes } from '../storage/paths.js';
import { recall, remember } from './remembered-plan.js';
import { threadsProperties } from './threads-property.js';

const maxFiles = 10_000;

/** A path from the pattern's folder, or a whole one where the glob spells that folder otherwise. */
type NotedPath = string | { whole: string };

const filesMapperProperties = declareProperties({
  path: { type: 'text', required: { unless: 'glob' }, meaning: 'A glob, such as `in/**/*.csv`.' },
  glob: { type: 'text', meaning: 'Another name for `path`.' },
  ...threadsProperties,
  allowEmpty: { type: 'boolean', default: false, meaning: 'With `true`, it is no error when no file matches.' },
});

/** Gives each file that a glob matches a partition of its own. A restart keeps the first list, whatever has arrived. */
export class FilesMapper implements PartitionMapper {
  static readonly declaredProperties = filesMapperProperties;
  readonly #settings;

  constructor(private readonly context: ArtifactContext) {
    this.#settings = context.property.read(filesMapperProperties);
  }

  async mapPartitions(): Promise<PartitionPlan> {
    const { step } = this.context;
    const written = this.#settings.glob ?? this.#settings.path!;
    const pattern = withSlashes(written);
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
      threads: this.#settings.threads ?? 0,
      partitionProperties: paths.map((path, partition) => ({
        path,
        name: basename(path).replace(/(?<=.)\.[^.]+(\.gz)?$/i, ''),
        partition: String(partition),
      })),
    };
  }

  async #match(pattern: string, written: string): Promise<string[]> {
    const { property } = this.context;
    const paths = await (schemeOf(pattern) ? this.#inStorage(pattern) : onDisk(pattern));
    if (paths.length > maxFiles) {
      throw property.invalid('path', `matches ${paths.length} files, but the limit is ${maxFiles}. Narrow it.`);
    }
    if (paths.length > 0 || this.#settings.allowEmpty) return paths;
    const remedy = 'Correct the property "path", or set "allowEmpty" to true.';
    const from = schemeOf(pattern) ? '' : ` from ${process.cwd()}`;
    throw new FileError('FILE_NOT_FOUND', `No file matches ${written}${from}. ${remedy}`);
  }

  async #inStorage(pattern: string): Promise<string[]> {
    const { files } = await filesOf(this.context).find(pattern);
    return files.map(({ path }) => path);
  }
}

async function onDisk(pattern: string): Promise<string[]> {
  const { folder, names } = await matchFiles(pattern);
  return names.map((name) => posix.join(folder, name));
}
