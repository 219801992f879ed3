// The timer service computes in milliseconds since 1970, and the tables hold timestamps.

/** SQL for a timestamp as milliseconds. */
export function millis(timestamp: string): string {
  return `floor(extract(epoch from ${timestamp}) * 1000)::float8`;
}

/** SQL for milliseconds as a timestamp. */
export function timestamp(milliseconds: string): string {
  return `to_timestamp(${milliseconds}::float8 / 1000)`;
}

/** SQL for the time on a test's clock, or the database's when that parameter is null. */
export function clockTime(parameter: string): string {
  return `coalesce(${timestamp(parameter)}, statement_timestamp())`;
}
