/** The most of these times that lie within any one period. */
export function fullestWindow(times: readonly number[], period: number): number {
  const sorted = times.toSorted((a, b) => a - b);
  let most = 0;
  for (let first = 0, last = 0; last < sorted.length; last++) {
    while (sorted[last]! - sorted[first]! >= period) first++;
    most = Math.max(most, last - first + 1);
  }
  return most;
}
