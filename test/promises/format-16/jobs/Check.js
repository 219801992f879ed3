/** Rejects row 2, fails at the row that the parameter `failAt` names, and keeps every kind of value as user data. */
export default class Check {
  constructor(context) {
    this.context = context;
  }

  processItem(row) {
    const { job, step, log, reject } = this.context;
    if (row.n === job.parameters.failAt) {
      log.warn({ row: row.n }, 'about to fail');
      throw Object.assign(new Error('stored failure'), { stack: '' });
    }
    step.persistentUserData ??= {
      since: new Date(0),
      bytes: new Uint8Array([1]),
      seen: new Map(),
      sums: new Set([1n]),
    };
    step.persistentUserData.seen.set(row.n, true);
    return row.n === '2' ? reject(row, new Error('two')) : row;
  }
}
