import { hostname } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { formatProblem } from '../model/errors.js';
import { isFatal } from '../model/fatal.js';
import {
  declaredTimers,
  lockAllTimers,
  lockTimer,
  type StoredDeclaration,
  type TimerRecord,
  updateTimer,
} from '../repository/timers.js';
import { type Declaration, Declarations } from './declarations.js';
import { currentTime, type TimerContext } from './timer-context.js';
import { TimerEditor } from './timer-editor.js';
import { knownSecretNames } from './timer-view.js';

type Stored = TimerRecord & { declarerAlive: boolean };

/** Makes the declared timers in the database match this worker's files. Gives what those declare. */
export async function syncDeclared(context: TimerContext): Promise<Declaration[]> {
  const now = await currentTime(context);
  const declarations = await readDeclarations(context, now);
  // A file that could not be read in full says nothing about which of its timers are gone.
  const faultyFiles = declarations.problems.map(({ file }) => file);
  const isGone = ({ id, declaration }: Stored): boolean =>
    !faultyFiles.includes(declaration?.file ?? '') &&
    !declarations.timers.some((one) => one.id === id && one.persistent);
  const found = await declaredTimers(context.store);
  if (found.length + declarations.timers.length > 0) {
    const targetsHere = await targetsAmong(found.filter(isGone), context);
    await context.store.transaction(async (store) => {
      await lockAllTimers(store, 'declarations');
      const editor = new TimerEditor(context, store, now, 'deploy');
      const stored = await declaredTimers(store);
      for (const timer of stored.filter(isGone)) await remove(timer, targetsHere.has(timer.key), editor, context);
      for (const declaration of declarations.timers) {
        const previous = declaration.persistent ? stored.findLast(({ id }) => id === declaration.id) : undefined;
        await apply(declaration, previous, editor, context).catch((error: unknown) => {
          if (isFatal(error)) throw error;
          declarations.note(declaration, error);
        });
      }
    });
  }
  for (const problem of declarations.problems) context.log.error({ code: problem.code }, formatProblem(problem));
  for (const warning of declarations.warnings) context.log.warn({ code: warning.code }, formatProblem(warning));
  return declarations.timers;
}

export function readDeclarations({ jobsDir, projectDir, artifacts }: TimerContext, now: number): Promise<Declarations> {
  return new Declarations(now).readFiles(jobsDir, projectDir).readClasses(artifacts);
}

async function targetsAmong(timers: Stored[], { catalog, artifacts }: TimerContext): Promise<Set<number>> {
  const keys = new Set<number>();
  for (const { key, definition } of timers) {
    const { kind, target } = definition;
    if (kind === 'job' ? catalog.has(target) : kind === 'callback' && (await artifacts.has(target))) keys.add(key);
  }
  return keys;
}

/** A timer whose target is not here either may belong to a worker with other code, and is then none of this one's business. */
async function remove(stored: Stored, hasTarget: boolean, editor: TimerEditor, context: TimerContext): Promise<void> {
  const { folder, host } = stored.declaration as StoredDeclaration;
  const isSameFolder = folder === context.jobsDir && (host === hostname() || !stored.declarerAlive);
  if (!hasTarget && (!isSameFolder || stored.ended === 'withdrawn')) return;
  const timer = await lockTimer(editor.store, stored.key, 'wait');
  if (!timer) return;
  if (hasTarget || timer.ended || host === hostname()) await editor.cancel(timer);
  else await editor.withdraw(timer, true);
  if (!stored.ended)
    context.log.info({ timer: timer.id }, `timer "${timer.id}" is no longer declared, and was removed`);
}

async function apply(
  declared: Declaration,
  previous: Stored | undefined,
  editor: TimerEditor,
  context: TimerContext,
): Promise<void> {
  const { file, scheduleDigest } = declared;
  if (declared.definition.kind === 'job')
    declared.definition.secretNames = knownSecretNames(declared.definition.target, context);
  const declaration = { file, scheduleDigest, folder: context.jobsDir, host: hostname(), workerId: context.workerId };
  const isSameSchedule = previous?.declaration?.scheduleDigest === scheduleDigest;
  const timer = previous && (await lockTimer(editor.store, previous.key, 'wait'));
  if (timer?.ended === 'expired' && isSameSchedule) return;
  if (timer?.ended === 'withdrawn' && !(await editor.isIdTaken(timer.id))) await editor.withdraw(timer, false);
  if (!timer || timer.ended) {
    await editor.create(declared, declaration);
    return;
  }
  const schedules = isSameSchedule ? timer.definition.schedules : declared.definition.schedules;
  const definition = { ...declared.definition, schedules };
  timer.declaration = declaration;
  if (isDeepStrictEqual(definition, timer.definition)) await updateTimer(editor.store, timer);
  else await editor.update(timer, definition);
}
