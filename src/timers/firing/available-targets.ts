import { codeOf } from '../../model/errors/errors.js';
import type { TimerRecord } from '../../repository/timers/timers.js';
import { withCallback } from '../callbacks/callback-instance.js';
import type { TimerContext } from '../timer-context.js';
import { decryptTimer } from '../service/timer-secrets.js';

/** Learns which jobs, classes and business calendars this process lacks, so that it leaves their timers to others. */
export class AvailableTargets {
  readonly #lacking = new Set<string>();
  readonly #reported = new Set<string>();
  readonly #loaded = new Set<string>();
  readonly #searches = new Map<string, Promise<void>>();

  /** `onFound` is called when a target turns out to be here. */
  constructor(
    private readonly context: TimerContext,
    private readonly onFound: () => void,
  ) {}

  /** What the claim must pass over, including the classes that are still being looked for. */
  get lacking(): string[] {
    return [...this.#lacking, ...this.#searches.keys()];
  }

  get searches(): Promise<void>[] {
    return [...this.#searches.values()];
  }

  /** Has everything looked for again when it is next needed, since files may have been added. */
  forget(): void {
    this.#lacking.clear();
  }

  canFire(timer: TimerRecord): boolean {
    const { kind, target, businessCalendar } = timer.definition;
    const { catalog, calendars } = this.context;
    const need = `${kind}:${target}`;
    if (this.#lacking.has(need)) return false;
    if (businessCalendar && !calendars.has(businessCalendar)) return this.#lacks('calendar', businessCalendar, timer);
    if (kind === 'job' && !catalog.has(target)) return this.#lacks(kind, target, timer);
    if (kind === 'job' && !catalog.isKnown(target)) this.#loaded.delete(need);
    if (kind === 'event' || this.#loaded.has(need)) return true;
    // Loading classes runs the user's code, which must hold up neither the claim's transaction nor other timers.
    if (!this.#searches.has(need)) this.#searches.set(need, this.#search(timer, need));
    return false;
  }

  async #search(timer: TimerRecord, need: string): Promise<void> {
    const { kind, target } = timer.definition;
    // Any other error shows that the target is here. The firing then meets it again, and records it in the occurrence.
    const isHere = await this.#load(timer).catch((error: unknown) => codeOf(error) !== 'ARTIFACT_NOT_FOUND');
    if (isHere) this.#loaded.add(need);
    else this.#lacks(kind, target, timer);
    this.#searches.delete(need);
    if (isHere) this.onFound();
  }

  async #load(timer: TimerRecord): Promise<boolean> {
    const { artifacts, catalog, hasArtifactFactory } = this.context;
    const { kind, target } = timer.definition;
    if (kind === 'job') return catalog.validate([target]).then(() => true);
    if (await artifacts.has(target)) return true;
    // Only making an instance tells whether a factory knows the ref, or whether a path leads to a class.
    const mayBeElsewhere = hasArtifactFactory || timer.declaration !== null;
    return (
      mayBeElsewhere &&
      withCallback(this.context, decryptTimer(timer, this.context), new AbortController().signal, () => true)
    );
  }

  #lacks(kind: string, name: string, timer: TimerRecord): false {
    const need = `${kind}:${name}`;
    this.#lacking.add(need);
    if (!this.#reported.has(need)) {
      const message = `timer "${timer.id}" needs the ${kind} "${name}", which is not here: it is left to a worker that has it`;
      this.context.log.warn({ timer: timer.id }, message);
    }
    this.#reported.add(need);
    return false;
  }
}
