/** The right to write for an execution, step or partition. It is void once the row's epoch has grown. */
export interface Ownership {
  readonly id: number;
  readonly epoch: number;
}

/**
 * SQL for what a claim adds to an epoch. After a restore, or a failover to a replica that lagged, ids are given out and
 * work is claimed a second time while the first owner may still run. A random step keeps that owner outside the fence.
 */
export const epochStep = '(1 + floor(random() * 1e9)::integer)';
