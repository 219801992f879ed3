import type { LeftoverKinds } from '../artifacts/index.js';

/** What the built-ins may leave for a restart, by its kind. Notes outlast upgrades, so a kind keeps its name and details. */
export const leftoverKinds: LeftoverKinds = {
  table: async () => (await import('./postgres/leftover-table.js')).leftoverTable,
};
