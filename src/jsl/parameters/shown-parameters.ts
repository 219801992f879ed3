import type { DeclaredParameter } from '../../model/jobs/declared-parameter.js';
import { maskUrlPasswords, secretMask } from '../../model/secrets/secrets.js';
import { draftOf, type JobDocument } from '../job-document.js';

/** A job's declarations as they may be shown: a default is masked as the value would be. */
export function shownParameters(document: JobDocument | undefined): DeclaredParameter[] {
  if (document?.root.name !== 'job') return [];
  return draftOf(document).parameters.map((each) => ({
    ...each,
    default: each.default && (each.secret ? secretMask : maskUrlPasswords(each.default)),
  }));
}
