/** Fails at the row that the parameter `failAt` names. */
export class FailAt {
  constructor(context) {
    this.context = context;
  }

  processItem(row) {
    if (String(row.n) !== this.context.job.parameters.failAt) return row;
    throw Object.assign(new Error('stored failure'), { stack: '' });
  }
}

/** Also adds the rows up in the job's state, and gives that sum as the job's exit status. */
export class Sum extends FailAt {
  processItem(row) {
    const { job } = this.context;
    super.processItem(row);
    job.state.sum = (job.state.sum ?? 0n) + BigInt(row.n);
    job.exitStatus = `SUM_${job.state.sum}`;
    return row;
  }
}

export class Tag {
  constructor(context) {
    this.context = context;
  }

  processItem({ n }) {
    return { n, job: this.context.job.jobName };
  }
}
