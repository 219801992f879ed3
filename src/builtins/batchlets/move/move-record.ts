import type { ArtifactContext } from '../../../artifacts/index.js';
import type { Files } from '../../files/storage/files.js';
import { folderOf, withSlashes } from '../../files/storage/paths.js';
import { digest } from '../../files/storage/staging-names.js';
import type { MoveSettings } from './move-properties.js';
import type { Move } from './place-moves.js';

const kind = 'move';
const key = 'moveBatchlet';

/** Where the last file is to go, from the target's folder, and the version of another file that is there until then. */
interface LastTarget {
  readonly path: string;
  readonly replaced: string | null;
}

/**
 * Tells a source that this job instance has moved from one that never came. The two places cannot: yesterday's file at
 * the target looks the same. A note outlasts a kill, and the user data the step's completion, which ends its notes.
 */
export class MoveRecord {
  /** The paths may come from the environment, whose values are not stored. */
  readonly #name: string;
  readonly #folder: string;

  constructor(
    { source, target }: MoveSettings,
    private readonly context: ArtifactContext,
  ) {
    this.#name = digest(JSON.stringify([source, target]), 20);
    this.#folder = folderOf(withSlashes(target));
  }

  begin({ target, existing, isTwin }: Move): Promise<void> {
    const replaced = existing && !isTwin ? existing.version : null;
    const details: LastTarget = { path: target.slice(this.#folder.length), replaced };
    return this.context.leftovers.note({ kind, name: this.#name, details });
  }

  end(): void {
    const others = this.#userData;
    if (others) this.context.step.persistentUserData = { ...others, [key]: this.#name };
  }

  async isDone(files: Files): Promise<boolean> {
    if (this.#userData?.[key] === this.#name) return true;
    const note = (await this.context.leftovers.list<LastTarget>(kind)).find(({ name }) => name === this.#name);
    if (!note) return false;
    const last = await files.stat(this.#folder + note.details.path);
    return last !== undefined && last.version !== note.details.replaced;
  }

  /** Undefined when a listener keeps something there that has no room for another key. */
  get #userData(): Record<string, unknown> | undefined {
    const data: unknown = this.context.step.persistentUserData ?? {};
    return Object.getPrototypeOf(data) === Object.prototype ? (data as Record<string, unknown>) : undefined;
  }
}
