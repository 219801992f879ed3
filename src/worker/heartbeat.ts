import type { heartbeatStatements } from '../repository/ownership/workers.js';

type Query = <Row>(text: string, values: unknown[]) => Promise<Row[]>;

/** Renews a worker's lease and enforces its deadlines, on whichever thread can reach the database. */
export class Heartbeat {
  /** The steps and partitions that ran here at the last beat. Their timeout may be enforced by another worker. */
  #running: string[] = [];

  constructor(
    private readonly workerId: string,
    private readonly statements: ReturnType<typeof heartbeatStatements>,
  ) {}

  /**
   * Gives the executions that it has cut off, or undefined when nothing here has timed out. The renewal commits by
   * itself, so that a cut-off which waits for a lock cannot hold it up.
   */
  async beat(query: Query): Promise<number[] | undefined> {
    const { workerId, statements } = this;
    type State = { running: string[]; due: boolean; timedOut: boolean };
    const [state] = (await query<State>(statements.renew, [workerId, this.#running])) as [State];
    this.#running = state.running;
    const cutOff = state.due ? await query<{ id: string | number }>(statements.enforce, [workerId]) : [];
    return cutOff.length > 0 || state.timedOut ? cutOff.map(({ id }) => Number(id)) : undefined;
  }
}
