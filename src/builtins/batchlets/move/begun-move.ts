import type { ArtifactContext } from '../../../artifacts/index.js';
import { digest } from '../../files/storage/staging-names.js';
import type { MoveSettings } from './move-properties.js';

const kind = 'move';
const key = 'moveBatchlet';

/**
 * Whether this job instance has found the source before, and so may have moved it. The two places cannot tell: yesterday's
 * file at the target looks the same. A note outlasts a kill, and the user data the step's completion, which ends its notes.
 */
export class BegunMove {
  readonly #name: string;

  constructor(
    { source, target }: MoveSettings,
    private readonly context: ArtifactContext,
  ) {
    // The paths may come from the environment, whose values are not stored.
    this.#name = digest(JSON.stringify([source, target]), 20);
  }

  async isNoted(): Promise<boolean> {
    if (this.#userData?.[key] === this.#name) return true;
    return (await this.context.leftovers.list(kind)).some(({ name }) => name === this.#name);
  }

  async note(): Promise<void> {
    await this.context.leftovers.note({ kind, name: this.#name, details: {} });
    const others = this.#userData;
    if (others) this.context.step.persistentUserData = { ...others, [key]: this.#name };
  }

  /** Undefined when a listener keeps something there that has no room for another key. */
  get #userData(): Record<string, unknown> | undefined {
    const data: unknown = this.context.step.persistentUserData ?? {};
    return Object.getPrototypeOf(data) === Object.prototype ? (data as Record<string, unknown>) : undefined;
  }
}
