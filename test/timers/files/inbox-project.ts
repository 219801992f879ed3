import { mkdirSync, renameSync, utimesSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { ScheduleInput, TimerInput, TimerService } from 'batchwright';
import type { Files } from '../../support/project-folder.js';
import { timerProject } from '../timer-project.js';

/** A project with the folders in/ and done/, and what a timer `inbox` on the first needs. */
export function inboxProject(files: Files = {}, start?: string | null) {
  const project = timerProject(files, start);
  const path = (name: string) => join(project.projectDir, name);
  for (const folder of ['in', 'done']) mkdirSync(path(folder), { recursive: true });
  const nameOf = (file: string) => relative(path('in'), file);
  return Object.assign(project, {
    path,
    timer: (schedule: ScheduleInput = {}, fields: Partial<TimerInput> = {}): TimerInput => ({
      id: 'inbox',
      job: 'extract',
      schedule: { onFile: path('in/*.csv'), timezone: 'UTC', ...schedule },
      ...fields,
    }),
    /** Writes a file into in/. It has an old time, as when a client keeps the original's. */
    deliver(name: string, content = 'a', modified = 1_000_000) {
      project.write({ [`in/${name}`]: content });
      utimesSync(path(`in/${name}`), modified, modified);
    },
    move: (from: string, to: string) => renameSync(path(from), path(to)),
    /** The files that the job was started with, in order. */
    ran: () => project.runs.map(({ parameters }) => nameOf(parameters.file!)),
    /** The ledger, oldest first. */
    async ledger(timers: TimerService) {
      const rows = (await timers.history('inbox')).reverse();
      return rows.map(({ outcome, file, count }) => `${outcome} ${file ? nameOf(file) : `x${count}`}`);
    },
  });
}
