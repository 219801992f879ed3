import { distance } from 'fastest-levenshtein';

/** ` Did you mean "x"?` for the closest candidate, or an empty string when none is close. */
export function didYouMean(written: string, candidates: Iterable<string>): string {
  const wanted = written.slice(0, 200).toLowerCase();
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(wanted.length / 3)) + 1;
  for (const candidate of candidates) {
    const candidateDistance = distance(wanted, candidate.toLowerCase());
    if (candidateDistance < bestDistance) {
      best = candidate;
      bestDistance = candidateDistance;
    }
  }
  return best === undefined ? '' : ` Did you mean "${best}"?`;
}

/**
 * Whether `written` can only be a slip for `name`: other capitals or separators, two letters swapped, or one letter
 * wrong (two in a long name). It is much stricter than `didYouMean`, since it is grounds for a refusal.
 */
export function isNearMiss(written: string, name: string): boolean {
  const slip = lettersOf(written);
  const meant = lettersOf(name);
  const length = Math.max(slip.length, meant.length);
  const allowed = length >= 9 ? 2 : Number(length >= 4);
  return distance(slip, meant) <= allowed || hasSwap(slip, meant);
}

function lettersOf(name: string): string {
  return name
    .slice(0, 200)
    .toLowerCase()
    .replace(/[\s._-]/g, '');
}

function hasSwap(slip: string, meant: string): boolean {
  const at = slip.split('').findIndex((letter, index) => letter !== meant[index]);
  return slip.slice(0, at) + slip.charAt(at + 1) + slip.charAt(at) + slip.slice(at + 2) === meant;
}
