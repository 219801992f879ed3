import { distance } from 'fastest-levenshtein';

/** ` Did you mean "x"?` for the closest candidate, or an empty string when none is close. */
export function didYouMean(written: string, candidates: Iterable<string>): string {
  const wanted = written.slice(0, 200).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(wanted.length / 3)) + 1;
  for (const candidate of candidates) {
    const candidateDistance = distance(wanted, candidate.toLowerCase());
    if (candidateDistance < bestDistance) [best, bestDistance] = [candidate, candidateDistance];
  }
  return best === undefined ? '' : ` Did you mean "${best}"?`;
}
