import fc from 'fast-check';

/** `text` after a few random cuts and insertions of `fragments`. */
export function damagedText(text: string, fragments: readonly string[]): fc.Arbitrary<string> {
  const edit = fc.record({
    at: fc.noBias(fc.nat(text.length)),
    cut: fc.oneof(fc.constant(0), fc.nat(12)),
    insert: fc.oneof(fc.constant(''), fc.constantFrom(...fragments), fc.string({ maxLength: 3 })),
  });
  return fc
    .array(edit, { minLength: 1, maxLength: 3 })
    .map((edits) => edits.reduce((all, { at, cut, insert }) => all.slice(0, at) + insert + all.slice(at + cut), text));
}
