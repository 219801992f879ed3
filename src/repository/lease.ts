/** The right to write for an execution, step or partition. It is void once the row's epoch has grown. */
export interface Lease {
  readonly id: number;
  readonly epoch: number;
}
