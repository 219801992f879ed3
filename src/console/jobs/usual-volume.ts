/** What a step usually reads. */
export interface UsualVolume {
  readonly rows: number;
  /** How far from that the usual run is. */
  readonly spread: number;
}

const fewestRuns = 3;

/** Medians, so that the odd runs do not shift what they are compared with. Undefined for too few runs. */
export function usualVolume(counts: readonly number[]): UsualVolume | undefined {
  if (counts.length < fewestRuns) return undefined;
  const rows = median(counts);
  return { rows, spread: median(counts.map((count) => Math.abs(count - rows))) };
}

/** Whether a count is at most two thirds of the usual or half as much again, and beyond what this step varies by. */
export function isUnusual(count: number, usual: UsualVolume | undefined): boolean {
  if (!usual || usual.rows === 0) return false;
  const share = count / usual.rows;
  return (share <= 2 / 3 || share >= 1.5) && Math.abs(count - usual.rows) > 3 * usual.spread;
}

/** There must be at least one value. */
export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]!;
}
