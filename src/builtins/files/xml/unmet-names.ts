import { didYouMean } from '../../../artifacts/index.js';
import { indexOfName } from '../column-names.js';
import type { Warn } from '../input/record-parser.js';

const maxCandidates = 200;

/** The names in two properties that no record has had so far. */
interface Unmet {
  readonly types: readonly string[];
  readonly arrays: readonly string[];
}

/** XML has no header, so only the end of the document shows that a name in `types` or `arrays` matches nothing. */
export class UnmetNames {
  state: Unmet;
  readonly #met = new Set<string>();

  /** A checkpoint of version 0.1 does not say which names were met. */
  constructor(state: Unmet = { types: [], arrays: [] }) {
    this.state = state;
  }

  /** A key of a record itself. */
  meetKey(key: string): void {
    const { types } = this.state;
    if (types.length === 0) return;
    this.#remember(key);
    const index = indexOfName(types, key);
    if (index >= 0) this.state = { ...this.state, types: types.toSpliced(index, 1) };
  }

  /** An element at any depth of a record. */
  meetChild(key: string): void {
    const { arrays } = this.state;
    if (arrays.length === 0) return;
    this.#remember(key);
    if (arrays.includes(key)) this.state = { ...this.state, arrays: arrays.filter((name) => name !== key) };
  }

  /** It is no error, since an optional element may be absent from a whole file. */
  warn(warn: Warn): void {
    for (const property of ['types', 'arrays'] as const) {
      for (const name of this.state[property]) {
        const hint = didYouMean(name, [...this.#met]) || ' Correct the name, unless it is optional.';
        warn('COLUMN_ABSENT', `No record has "${name}", which the property "${property}" names.${hint}`);
      }
    }
  }

  #remember(key: string): void {
    if (this.#met.size < maxCandidates) this.#met.add(key);
  }
}
