import { FormatError, quoted } from '../file-errors.js';
import { kindOfJson, noArrayProblem, type Pointer, pointerText } from './json-pointer.js';
import { isJson } from './json-tokens.js';

const maxDepth = 1000;
const maxSuggestions = 5;

/** What may come next, in the words of a message. */
const expectations = {
  value: 'a value',
  valueOrEnd: 'a value or ]',
  key: 'a key in double quotes',
  keyOrEnd: 'a key in double quotes or }',
  colon: 'a colon',
  commaOrEnd: 'a comma or a closing bracket',
  nothing: 'the end of the file',
};

/** An object or array that is open. */
interface Container {
  readonly isArray: boolean;
  /** Whether the pointer leads through it, or to it. */
  readonly isOnTheWay: boolean;
  /** The key or index of the member that is being read. */
  member: string | number;
  hasPassedPointer: boolean;
}

/**
 * Checks a JSON document a token at a time, and knows when it is within the array at a pointer. It keeps only the
 * open brackets, so whatever stands before and after that array may be of any size too.
 */
export class JsonOutline {
  readonly #pointer: Pointer;
  readonly #open: Container[] = [];
  readonly #otherArrays: Pointer[] = [];
  #expected: keyof typeof expectations = 'value';
  #hasFoundArray = false;
  /** What the pointer has led to, if that was no array. */
  #foundInstead: string | undefined;

  /** With the `brackets` of an earlier pass, it starts just after an item. */
  constructor(pointer: Pointer, brackets?: string) {
    this.#pointer = pointer;
    if (brackets === undefined) return;
    for (const bracket of brackets) {
      // An index that is no number stays so, and never meets the pointer again.
      this.#open.push({ isArray: bracket === '[', isOnTheWay: true, member: NaN, hasPassedPointer: true });
    }
    this.#expected = 'commaOrEnd';
    this.#hasFoundArray = true;
  }

  /** The open brackets, outermost first. */
  get brackets(): string {
    return this.#open.map(({ isArray }) => (isArray ? '[' : '{')).join('');
  }

  get depth(): number {
    return this.#open.length;
  }

  get hasEnded(): boolean {
    return this.#expected === 'nothing';
  }

  /** Whether a value that starts here is an item. */
  get expectsItem(): boolean {
    const open = this.#open;
    if (open.length !== this.#pointer.length + 1 || !this.#expectsValue) return false;
    const { isArray, isOnTheWay } = open[open.length - 1]!;
    return isArray && isOnTheWay;
  }

  /** Stands for all the tokens of an item. */
  passItem(): void {
    this.#expected = 'commaOrEnd';
  }

  /** Throws a FormatError for a token that cannot come here. */
  take(token: string): void {
    const expected = this.#expected;
    const container = this.#open.at(-1);
    if (expected.endsWith('OrEnd') && token === (container!.isArray ? ']' : '}')) {
      this.#open.pop();
      this.#endValue();
    } else if (expected === 'commaOrEnd' && token === ',') {
      if (container!.isArray) container!.member = Number(container!.member) + 1;
      this.#expected = container!.isArray ? 'value' : 'key';
    } else if (expected === 'colon' && token === ':') this.#expected = 'value';
    else if (expected.startsWith('key') && token.startsWith('"') && isJson(token)) this.#takeKey(container!, token);
    else if (this.#expectsValue && (token === '[' || token === '{' || isJson(token))) this.#takeValue(token);
    else throw this.#unexpected(token);
  }

  /** Once it is plain that there will be no items, and what to advise, the rest of a large file need not be read. */
  failEarly(): void {
    if (this.#foundInstead !== undefined && this.#otherArrays.length > 0) throw this.#noArray();
  }

  /** The file has no more tokens. */
  end(): void {
    if (!this.hasEnded) throw truncated();
    if (!this.#hasFoundArray) throw this.#noArray();
  }

  get #expectsValue(): boolean {
    return this.#expected === 'value' || this.#expected === 'valueOrEnd';
  }

  #takeKey(container: Container, token: string): void {
    const key = JSON.parse(token) as string;
    container.member = key;
    this.#expected = 'colon';
    if (!container.isOnTheWay || key !== this.#pointer[this.#open.length - 1]) return;
    if (container.hasPassedPointer) {
      const problem = `has the key ${quoted(key)} a second time, so "${pointerText(this.#pointer)}" names two values.`;
      throw new FormatError('AMBIGUOUS_POINTER', `${problem} Merge them, or rename one.`, 'file');
    }
    container.hasPassedPointer = true;
  }

  #takeValue(token: string): void {
    const depth = this.#open.length;
    const parent = this.#open.at(-1);
    const isOnTheWay = !parent || (parent.isOnTheWay && String(parent.member) === this.#pointer[depth - 1]);
    const isArray = token === '[';
    if (isOnTheWay && depth === this.#pointer.length) {
      if (isArray) this.#hasFoundArray = true;
      else this.#foundInstead = kindOfJson(token);
    } else if (isArray && this.#otherArrays.length < maxSuggestions && !this.brackets.includes('[')) {
      this.#otherArrays.push(this.#open.map(({ member }) => String(member)));
    }
    if (!isArray && token !== '{') return this.#endValue();
    if (depth === maxDepth) throw badJson(`nests more than ${maxDepth} deep. Look for unclosed brackets.`);
    this.#open.push({ isArray, isOnTheWay, member: 0, hasPassedPointer: false });
    this.#expected = isArray ? 'valueOrEnd' : 'keyOrEnd';
  }

  #endValue(): void {
    this.#expected = this.#open.length === 0 ? 'nothing' : 'commaOrEnd';
  }

  #unexpected(token: string): FormatError {
    if (this.hasEnded) {
      const remedy = 'Remove it, or use jsonLinesReader for a file with a value on each line.';
      return badJson(`has ${quoted(token)} after the end of the JSON document. ${remedy}`);
    }
    if (token.startsWith('"') && !isJson(token)) {
      const problem = `the string ${quoted(token.slice(1, -1))} has a line end, a control character or a bad escape.`;
      return badJson(`is not JSON: ${problem} Correct it, or look for a missing quote.`);
    }
    return badJson(`is not JSON: it has ${quoted(token)} in place of ${expectations[this.#expected]}. Correct it.`);
  }

  #noArray(): FormatError {
    const problem = noArrayProblem(this.#pointer, this.#foundInstead, this.#otherArrays);
    const remedy =
      this.#otherArrays.length === 0 ? ' No key of it holds an array: check that it is the right file.' : '';
    return new FormatError('NO_SUCH_ARRAY', `the document ${problem}${remedy}`, 'file');
  }
}

/** The fault of a document that stops short. */
export function truncated(): FormatError {
  return badJson('is where the file ends, but the JSON document is not complete. Check that it arrived whole.');
}

function badJson(problem: string): FormatError {
  return new FormatError('BAD_JSON', problem, 'file');
}
