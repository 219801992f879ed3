/** The counts of a chunk step: the specification's eight, and the records set aside with `context.reject`. */
export interface Metrics {
  readCount: number;
  writeCount: number;
  filterCount: number;
  commitCount: number;
  rollbackCount: number;
  readSkipCount: number;
  processSkipCount: number;
  writeSkipCount: number;
  rejectCount: number;
}

export function emptyMetrics(): Metrics {
  return {
    readCount: 0,
    writeCount: 0,
    filterCount: 0,
    commitCount: 0,
    rollbackCount: 0,
    readSkipCount: 0,
    processSkipCount: 0,
    writeSkipCount: 0,
    rejectCount: 0,
  };
}

export function sumMetrics(parts: readonly Partial<Metrics>[]): Metrics {
  const sum = emptyMetrics();
  for (const name of Object.keys(sum) as (keyof Metrics)[]) {
    for (const part of parts) sum[name] += part[name] ?? 0;
  }
  return sum;
}
