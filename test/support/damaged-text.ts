import fc from 'fast-check';

/** `text` with up to three faults: it is cut off, a bit is flipped, or something is dropped, doubled or inserted. */
export function damagedText(text: string, fragments: readonly string[]): fc.Arbitrary<string> {
  return damaged(text, fc.oneof(fc.constantFrom(...fragments), fc.string({ maxLength: 3 })), 7);
}

/** The same for bytes, which may then be no text in any encoding. */
export function damagedBytes(content: string | Buffer, fragments: readonly string[]): fc.Arbitrary<Buffer> {
  const insertion = fc
    .oneof(fc.constantFrom(...fragments), fc.uint8Array({ maxLength: 3 }))
    .map((piece) => Buffer.from(piece).toString('latin1'));
  return damaged(Buffer.from(content).toString('latin1'), insertion, 8).map((text) => Buffer.from(text, 'latin1'));
}

/** The options of `fc.assert`. For a longer search, DAMAGE_SEED sets another seed and DAMAGE_TIMES multiplies the runs. */
export function damageRuns(count: number): { seed: number; numRuns: number } {
  const { DAMAGE_SEED = 352, DAMAGE_TIMES = 1 } = process.env;
  return { seed: Number(DAMAGE_SEED), numRuns: count * Number(DAMAGE_TIMES) };
}

function damaged(text: string, insertion: fc.Arbitrary<string>, bits: number): fc.Arbitrary<string> {
  const fault = fc.record({
    kind: fc.noBias(fc.constantFrom('insert', 'insert', 'drop', 'drop', 'replace', 'flip', 'double', 'cut')),
    at: fc.noBias(fc.nat(text.length)),
    length: fc.oneof(fc.constant(1), fc.integer({ min: 1, max: 12 })),
    bit: fc.nat(bits - 1),
    inserted: insertion,
  });
  return fc.array(fault, { minLength: 1, maxLength: 3 }).map((faults) =>
    faults.reduce((all, { kind, at, length, bit, inserted }) => {
      const rest = all.slice(at);
      const changed = {
        insert: inserted + rest,
        drop: rest.slice(length),
        replace: inserted + rest.slice(length),
        flip: rest && String.fromCharCode(rest.charCodeAt(0) ^ (1 << bit)) + rest.slice(1),
        double: rest.slice(0, length) + rest,
        cut: '',
      };
      return all.slice(0, at) + changed[kind];
    }, text),
  );
}
