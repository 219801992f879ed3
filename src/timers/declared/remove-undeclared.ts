import { raiseTimerChange } from '../../repository/timers/timer-alerts.js';
import type { Declarer } from '../../repository/timers/declarers.js';
import { declaredTimers, lockTimer, type TimerRecord } from '../../repository/timers/timers.js';
import type { TimerContext } from '../timer-context.js';
import type { TimerEditor } from '../service/timer-editor.js';

/** Until then, a removed timer that is declared again goes on as after any downtime. */
const RETURN_PERIOD = 86_400_000;
const MAX_NAMED = 20;

/**
 * The keys of the timers that this worker may remove. One whose target is not here, and that came from another folder,
 * may belong to a worker with other code, and is none of this one's business.
 */
export async function removableHere(timers: readonly TimerRecord[], context: TimerContext): Promise<Set<number>> {
  const { catalog, artifacts, jobsDir } = context;
  const keys = new Set<number>();
  for (const { key, definition, declaration } of timers) {
    const { kind, target } = definition;
    const hasTarget = kind === 'job' ? catalog.has(target) : kind === 'callback' && (await artifacts.has(target));
    if (hasTarget || declaration?.folder === jobsDir) keys.add(key);
  }
  return keys;
}

/** Removes the timers that no live worker declares, raises an alert about them, and gives them. */
export async function removeUndeclared(
  removable: ReadonlySet<number>,
  declarers: readonly (Declarer | null)[],
  editor: TimerEditor,
): Promise<TimerRecord[]> {
  const mayBeDeclared = declaredByAny(declarers);
  const isToRemove = (timer: TimerRecord): boolean =>
    removable.has(timer.key) && !isRemoved(timer) && !mayBeDeclared(timer);
  const hasLapsed = ({ declaration }: TimerRecord): boolean =>
    editor.now - (declaration?.removedTime ?? Infinity) > RETURN_PERIOD;

  const removed: TimerRecord[] = [];
  for (const found of await declaredTimers(editor.store)) {
    if (!isToRemove(found) && !hasLapsed(found)) continue;
    const timer = await lockTimer(editor.store, found.key, 'wait');
    if (!timer || timer.ended === 'cancelled') continue;
    if (!timer.ended) removed.push(timer);
    await (hasLapsed(timer) ? editor.lapse(timer) : editor.withdraw(timer));
  }
  const [first] = removed;
  if (first) await raiseTimerChange(editor.store, first, `removed ${editor.now}`, removalMessage(removed));
  return removed;
}

function declaredByAny(declarers: readonly (Declarer | null)[]): (timer: TimerRecord) => boolean {
  if (declarers.includes(null)) return () => true;
  const ids = new Set(declarers.flatMap((declarer) => declarer?.timers ?? []).map(({ id }) => id));
  const faultyFiles = new Set(declarers.flatMap((declarer) => declarer?.faultyFiles ?? []));
  return ({ id, declaration }) => ids.has(id) || faultyFiles.has(declaration?.file ?? '');
}

function isRemoved({ ended, declaration }: TimerRecord): boolean {
  return ended === 'withdrawn' || declaration?.removedTime !== undefined;
}

function removalMessage(timers: readonly TimerRecord[]): string {
  const names = timers.slice(0, MAX_NAMED).map(({ id }) => `"${id}"`);
  const more = timers.length > MAX_NAMED ? ` and ${timers.length - MAX_NAMED} more` : '';
  const subject = timers.length > 1 ? `Timers ${names.join(', ')}${more} were` : `Timer ${names.join()} was`;
  return (
    `${subject} removed, since no live worker declares ${timers.length > 1 ? 'them' : 'it'}. ` +
    'A timer comes back, with its pause, when a worker that declares it starts.'
  );
}
