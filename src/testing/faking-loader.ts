import type { ArtifactContext } from '../artifacts/interfaces/artifact-context.js';
import { ArtifactLoader, type CreateOptions } from '../artifacts/loading/artifact-loader.js';
import type { PropertyDeclarations } from '../artifacts/properties/property-declarations.js';
import { isNamedRef, spellingsOf } from '../artifacts/loading/ref-forms.js';
import { InvalidInputError } from '../model/errors/errors.js';
import { didYouMean } from '../model/errors/suggestion.js';
import type { Fake } from './test-runtime.js';

/** A loader that puts a test's fakes before every other way of finding an artifact. */
export class FakingLoader extends ArtifactLoader {
  readonly #fakes = new Map<string, Fake>();

  fake(ref: string, fake: Fake | undefined): void {
    if (fake === undefined) this.#fakes.delete(ref);
    else this.#fakes.set(ref, fake);
  }

  override async create(ref: string, context: ArtifactContext, options?: CreateOptions): Promise<object> {
    const fake = this.#fakeFor(ref);
    if (typeof fake !== 'function') return fake ?? super.create(ref, context, options);
    const isClass = /^class\b/.test(Function.prototype.toString.call(fake));
    return (isClass ? Reflect.construct(fake, [context]) : await Reflect.apply(fake, undefined, [context])) as object;
  }

  override async problemWith(ref: string): Promise<string | undefined> {
    return this.#fakeFor(ref) ? undefined : super.problemWith(ref);
  }

  override async declarationsOf(
    ref: string,
    options?: { namedOnly?: boolean },
  ): Promise<PropertyDeclarations | undefined> {
    return this.#fakeFor(ref) ? undefined : super.declarationsOf(ref, options);
  }

  override async has(ref: string): Promise<boolean> {
    return this.#fakeFor(ref) !== undefined || super.has(ref);
  }

  /** A misspelt fake would let the real artifact run, and that may be the one that sends the mail. */
  async refuseMisspeltFakes(refsInJobs: () => Promise<string[]>): Promise<void> {
    const refs = this.#fakes.size > 0 ? await refsInJobs() : [];
    for (const faked of this.#fakes.keys()) {
      const unfaked = refs.filter((ref) => !this.#fakeFor(ref));
      const suggestion = refs.some((ref) => isSameRef(ref, faked)) ? '' : didYouMean(faked, unfaked);
      if (suggestion && !(await super.has(faked)))
        throw new InvalidInputError(
          'UNKNOWN_FAKE',
          `The fake "${faked}" replaces no artifact of any job.${suggestion}`,
        );
    }
  }

  #fakeFor(ref: string): Fake | undefined {
    return this.#fakes.get(ref) ?? [...this.#fakes].find(([faked]) => isSameRef(ref, faked))?.[1];
  }
}

/** `MyBatchlet`, `myBatchlet` and `com.acme.MyBatchlet` name one class. */
function isSameRef(ref: string, faked: string): boolean {
  if (!isNamedRef(ref) || !isNamedRef(faked)) return ref === faked;
  return spellingsOf(ref).some((spelling) => spellingsOf(faked).includes(spelling));
}
