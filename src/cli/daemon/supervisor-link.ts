/** Set for a worker that `--processes` started. */
export const supervisedVariable = 'BATCHWRIGHT_SUPERVISED';

export type Order = 'close' | 'force';

/** A worker's line to its supervisor. */
export interface SupervisorLink {
  ready(): void;
  /** The supervisor's death counts as `force`. */
  onOrder(obey: (order: Order) => void): void;
}

/** The link, if this process has a supervisor. */
export function supervisorLink(): SupervisorLink | undefined {
  if (!process.env[supervisedVariable] || !process.send) return undefined;
  // A job may itself run the command line.
  delete process.env[supervisedVariable];
  return {
    ready() {
      // If the supervisor is gone, `disconnect` says so.
      process.send?.('ready', () => {});
    },
    onOrder(obey) {
      process.on('message', (order) => {
        if (order === 'close' || order === 'force') obey(order);
      });
      process.on('disconnect', () => obey('force'));
      if (!process.connected) obey('force');
    },
  };
}
