import { isDeepStrictEqual } from 'node:util';
import { formatProblem, type Problem } from '../../model/errors/errors.js';
import { isFatal } from '../../model/errors/fatal.js';
import { ServiceLoop } from '../../process/service-loop.js';
import {
  type Declarer,
  declarersStamp,
  liveDeclarers,
  publishDeclarer,
  type TimerVersion,
} from '../../repository/timers/declarers.js';
import { declaredTimers, lockAllTimers } from '../../repository/timers/timers.js';
import { applyDeclaration } from './apply-declaration.js';
import { type Declaration, Declarations } from './declarations.js';
import { removableHere, removeUndeclared } from './remove-undeclared.js';
import { currentTime, type TimerContext } from '../timer-context.js';
import { TimerEditor } from '../service/timer-editor.js';
import { encryptDefinition } from '../service/timer-secrets.js';

const WATCH_INTERVAL = 2000;
/** How often a worker syncs though no worker has come or gone, to end the timers that were removed a day ago. */
const RESYNC_INTERVAL = 3_600_000;

/**
 * Keeps the declared timers in the database equal to what the live workers declare between them. Each worker says what
 * its files declare, and writes the timers of which it has the prevailing version: at its start, and whenever a worker
 * comes or goes. So the result does not depend on the order in which they start, and no worker needs another's
 * calendars or secrets.
 */
export class DeclaredTimers {
  readonly #loop: ServiceLoop;
  readonly #logged = new Set<string>();
  /** The non-persistent timers that exist. They are this process's alone, and are made once. */
  readonly #created = new Set<Declaration>();
  #stamps = { seen: '', synced: '' };
  #syncedAt = -Infinity;

  private constructor(
    private readonly context: TimerContext,
    private readonly declarations: Declarations,
    private readonly own: Declarer,
  ) {
    this.#loop = new ServiceLoop('update the declared timers', WATCH_INTERVAL, context.log, () => this.#watch());
  }

  /** Reads the files, once: a worker declares the same for as long as it lives. */
  static async read(context: TimerContext): Promise<DeclaredTimers> {
    const declarations = await readDeclarations(context, await currentTime(context));
    for (const timer of declarations.timers) {
      const hasSecrets = !isDeepStrictEqual(encryptDefinition(timer.definition, context), timer.definition);
      if (hasSecrets) timer.digest = context.keyring.keyedDigest(timer.digest);
    }
    const persistent = declarations.timers.filter((timer) => timer.persistent);
    const timers = await Promise.all(persistent.map((timer) => versionOf(timer, context)));
    return new DeclaredTimers(context, declarations, {
      timers,
      faultyFiles: [...new Set(declarations.problems.map(({ file }) => file))],
    });
  }

  get hasNonPersistent(): boolean {
    return this.declarations.timers.some(({ persistent }) => !persistent);
  }

  async start(): Promise<void> {
    await this.#sync();
    this.#loop.start();
  }

  stop(): Promise<void> {
    return this.#loop.stop();
  }

  /** A change must last from one look to the next, so that a worker which is only registering again loses nothing. */
  async #watch(): Promise<void> {
    const stamp = await declarersStamp(this.context.store);
    const hasChanged = stamp !== this.#stamps.synced && stamp === this.#stamps.seen;
    this.#stamps.seen = stamp;
    if (hasChanged || performance.now() - this.#syncedAt > RESYNC_INTERVAL) await this.#sync();
  }

  async #sync(): Promise<void> {
    const { context, own } = this;
    const ids = new Set(own.timers.map(({ id }) => id));
    const others = (await declaredTimers(context.store)).filter(({ id }) => !ids.has(id));
    // This may load the user's classes, which must not happen under the lock.
    const removable = await removableHere(others, context);
    const { stamp, removals, applied } = await context.store.transaction(async (store) => {
      await lockAllTimers(store, 'declarations');
      await publishDeclarer(store, context.workerId, own);
      const stamp = await declarersStamp(store);
      const declarers = [own, ...(await liveDeclarers(store))];
      const editor = new TimerEditor(context, store, await currentTime(context, store), 'deploy');
      const removals = await removeUndeclared(removable, declarers, editor);
      return { stamp, removals, applied: await this.#applyPrevailing(declarers, editor) };
    });
    for (const declared of applied) if (!declared.persistent) this.#created.add(declared);
    this.#stamps = { seen: stamp, synced: stamp };
    this.#syncedAt = performance.now();
    for (const { id } of removals) {
      context.log.warn({ timer: id }, `timer "${id}" was removed, since no live worker declares it`);
    }
    this.#logOnce('error', this.declarations.problems.splice(0));
    this.#logOnce('warn', this.declarations.warnings.splice(0));
  }

  async #applyPrevailing(declarers: readonly (Declarer | null)[], editor: TimerEditor): Promise<Declaration[]> {
    const applied: Declaration[] = [];
    const prevailing = prevailingVersions(declarers);
    const stored = new Map((await declaredTimers(editor.store)).map((timer) => [timer.id, timer]));
    for (const declared of this.declarations.timers) {
      const { id, persistent, digest, file } = declared;
      if (this.#created.has(declared)) continue;
      if (persistent && prevailing.get(id)?.digest !== digest) {
        const message = `another live worker declares the timer "${id}" otherwise, and its version holds while it runs.`;
        this.declarations.warnings.push({ file, line: declared.line, code: 'TIMER_OVERRULED', message });
        continue;
      }
      try {
        await applyDeclaration(declared, persistent ? stored.get(id) : undefined, editor, this.context);
        applied.push(declared);
      } catch (error) {
        if (isFatal(error)) throw error;
        this.declarations.note(declared, error);
      }
    }
    return applied;
  }

  #logOnce(level: 'warn' | 'error', problems: readonly Problem[]): void {
    for (const problem of problems) {
      const text = formatProblem(problem);
      if (!this.#logged.has(text)) this.context.log[level]({ code: problem.code }, text);
      this.#logged.add(text);
    }
  }
}

export function readDeclarations(
  { jobsDir, projectDir, artifacts, givenTimers }: TimerContext,
  now: number,
): Promise<Declarations> {
  return new Declarations(now, projectDir).readGiven(givenTimers).readFiles(jobsDir).readClasses(artifacts);
}

/** A version whose business calendar cannot be read here gives way to any other. */
async function versionOf(
  { id, digest, fileTime, definition }: Declaration,
  context: TimerContext,
): Promise<TimerVersion> {
  const timing = await context.calendars.timing(definition).catch(() => null);
  return { id, digest, fileTime: timing ? fileTime : -1 };
}

/** The version from the newest file. The digest settles a tie, as between images whose files all have one time. */
function prevailingVersions(declarers: readonly (Declarer | null)[]): Map<string, TimerVersion> {
  const versions = declarers.flatMap((declarer) => declarer?.timers ?? []);
  versions.sort((a, b) => a.fileTime - b.fileTime || (a.digest < b.digest ? -1 : 1));
  return new Map(versions.map((version) => [version.id, version]));
}
