import { hostname } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { lockTimer, type StoredDeclaration, type TimerRecord, updateTimer } from '../../repository/timers/timers.js';
import { checkTimerParameters } from '../definition/check-timer-parameters.js';
import type { Declaration } from './declarations.js';
import type { TimerContext } from '../timer-context.js';
import type { TimerEditor } from '../service/timer-editor.js';
import { decryptTimer, encryptDefinition, knownSecretNames } from '../service/timer-secrets.js';

/** Creates a declared timer, or brings back and updates the `previous` one with its id. */
export async function applyDeclaration(
  declared: Declaration,
  previous: TimerRecord | undefined,
  editor: TimerEditor,
  context: TimerContext,
): Promise<void> {
  const { file, scheduleDigest, paused = false } = declared;
  if (declared.definition.kind === 'job') {
    await context.catalog.refresh(declared.definition.target);
    declared.definition.secretNames = knownSecretNames(declared.definition.target, context);
  }
  checkTimerParameters(declared.definition, context.catalog);
  const declaration: StoredDeclaration = {
    file,
    scheduleDigest,
    paused,
    folder: context.jobsDir,
    host: hostname(),
    workerId: context.workerId,
  };
  let timer = previous && (await lockTimer(editor.store, previous.key, 'wait'));
  const before = timer?.declaration;
  const isSameSchedule = before?.scheduleDigest === scheduleDigest;
  if (timer?.ended === 'expired' && isSameSchedule) return updateTimer(editor.store, { ...timer, declaration });
  if (timer?.ended === 'withdrawn' && !(await editor.isIdTaken(timer.id))) {
    timer = await editor.restore(timer);
    context.log.info({ timer: timer.id }, `timer "${timer.id}" is declared again, and is back`);
  }
  if (!timer || timer.ended) {
    await editor.create(declared, declaration);
    return;
  }
  const schedules = isSameSchedule ? timer.definition.schedules : declared.definition.schedules;
  const definition = { ...declared.definition, schedules };
  timer = { ...timer, declaration };
  // A worker that cannot decrypt the timer is refused here, or it would store its secrets in the clear or
  // under a key that the others lack.
  if (isDeepStrictEqual(definition, decryptTimer(timer, context).definition)) {
    timer = { ...timer, definition: encryptDefinition(timer.definition, context) };
    await updateTimer(editor.store, timer);
  } else {
    timer = await editor.update(timer, definition);
  }

  // Only a change to the written `paused` counts, and it never undoes a person's pause.
  if (paused && before?.paused === false) await editor.pause(timer);
  if (!paused && before?.paused && timer.pausedBy === editor.by) await editor.resume(timer);
}
