/** A byte-order mark as a block's text has it. Files that were joined end to end have one at the start of each. */
export const utf8Mark = '\xef\xbb\xbf';

/** The index after any such marks at `start`. */
export function afterMarks(text: string, start: number): number {
  let at = start;
  while (text.startsWith(utf8Mark, at)) at += utf8Mark.length;
  return at;
}
