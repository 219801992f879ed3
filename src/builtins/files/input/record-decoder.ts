import { isUtf8 } from 'node:buffer';
import { StringDecoder } from 'node:string_decoder';
import { FormatError } from '../file-errors.js';
import type { Block } from './block-stream.js';
import { afterMarks, utf8Mark } from './byte-order-mark.js';
import type { InputFile } from './input-file.js';

const beyondAscii = /[^\0-\x7f]/;
/** Windows-1252 differs from Latin-1 only in the bytes 80 to 9F. Node 20's TextDecoder gets these wrong. */
const windows1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
/** What Western text does not hold, and other code pages soon do when they are read as Windows-1252. */
const signsOfOtherCodePages = [
  /[\x81\x8d\x8f\x90\x9d]/, // an unassigned byte
  /([\xa1-\xff])(?!\1{3})[\xa1-\xff]{3}/, // a word without a plain letter: Cyrillic, Greek, Chinese, Korean
  /(?:[\x82\x83][\x40-\xfc]){3}/, // Japanese kana
  /[a-z][\x82-\x84\x86-\x8c\x8e\x9f]|[A-Z][\x82-\x84\x86-\x8c\x8e\x9f][a-z]/, // a capital or a low quote inside a word: Macintosh, DOS
  /[a-zA-Z][\xa3\xa5\xaf\xb1\xb3\xb9\xbe\xbf][a-z]{2}/, // a symbol inside a word: Central European
];

/**
 * The UTF-8 of an accented letter, a common sign, an emoji, or a run of other letters. Western text in Windows-1252
 * all but never has these pairs, though it has some that are valid UTF-8, such as `ß“` or `é »`.
 */
const signOfUtf8 =
  /[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x9e][\x80-\xbf]|\xf0\x9f[\x80-\xbf]{2}|[\xe3-\xef][\x80-\x9f\xa1-\xbf][\x80-\xbf]|(?:[\xc6-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}){2}/g;

/** The end of a word in Windows-1252 that happens to be valid UTF-8, as in `CAFÉ’S` or `Gruß“`. */
const passesForUtf8 = /(?:[A-Z]{2}[\xc8-\xdc]|[a-z]\xdf)[\x85\x91-\x94\xa0]/g;

/** As bytes. Transcoding makes U+FFFE of a mark in the other byte order, and three letters of UTF-8's. */
const otherMarks = {
  utf16: ['\xff\xfe', '\xfe\xff'],
  any: ['\xff\xfe', '\xfe\xff', utf8Mark],
  transcoded: ['\ufffe', 'ï»¿'].map((text) => Buffer.from(text).toString('latin1')),
};

/** The first record that showed which encoding an unmarked file has. */
export interface EncodingEvidence {
  encoding: 'utf8' | 'windows1252';
  line: number;
}

/**
 * Turns a record's bytes into text. An unmarked file is neither UTF-8 nor Windows-1252 until a record goes beyond
 * ASCII, however late that is. From then on, a record that says otherwise is an error.
 */
export class RecordDecoder {
  evidence: EncodingEvidence | undefined;
  readonly #file: InputFile;
  readonly #onGuess: ((guess: EncodingEvidence) => void) | undefined;
  #headIsUtf8: boolean | undefined;

  constructor(file: InputFile, evidence?: EncodingEvidence, onGuess?: (guess: EncodingEvidence) => void) {
    this.#file = file;
    this.evidence = evidence;
    this.#onGuess = onGuess;
  }

  decode(block: Block, start: number, end: number, line: number): string {
    const raw = block.text.slice(start, end);
    if (block.ascii || !beyondAscii.test(raw)) return raw;
    const { encoding, transcoded } = this.#file;
    if (encoding === 'windows1252') return fromWindows1252(raw);
    const text = block.bytes.toString('utf8', start, end);
    const replaced = text.includes('\ufffd');
    const mayHoldIt = !transcoded || encoding!.startsWith('utf');
    const valid = !replaced || (mayHoldIt && isUtf8(block.bytes.subarray(start, end)));
    if (encoding === undefined)
      return valid ? this.#detectedUtf8(text, raw, line) : this.#detectedWindows1252(raw, line);
    if (valid) return text;
    throw new FormatError(
      'BAD_ENCODING',
      `has bytes that are not ${encoding}. Correct them, or set the property "encoding".`,
    );
  }

  /** Refuses a line that starts with the byte-order mark of another encoding than the file is read in. */
  refuseOtherMark(block: Block, start: number): void {
    const { encoding, transcoded } = this.#file;
    const marks = transcoded ? otherMarks.transcoded : encoding === 'windows1252' ? otherMarks.any : otherMarks.utf16;
    if (!marks.some((mark) => block.text.startsWith(mark, start))) return;
    const problem = 'starts with the byte-order mark of another encoding. If files were joined, read each by itself.';
    throw new FormatError('AMBIGUOUS_ENCODING', problem, 'file');
  }

  /** The best reading of some bytes, for a message or a header. It never fails, and is no evidence. */
  decodeLeniently(block: Block, start: number, end: number): string {
    if (block.ascii) return block.text.slice(start, end);
    const bytes = block.bytes.subarray(afterMarks(block.text, start), end);
    const utf8 = this.#file.encoding !== 'windows1252' && isUtf8(bytes);
    return utf8 ? bytes.toString('utf8') : fromWindows1252(bytes.toString('latin1'));
  }

  /** Like `decodeLeniently`, for many records, of which the last may stop within a character. */
  decodeSample(bytes: Buffer): string {
    const { encoding } = this.#file;
    const text = new StringDecoder('utf8').write(bytes);
    const utf8 = encoding === undefined ? !text.includes('\ufffd') || isMostlyUtf8(bytes) : encoding !== 'windows1252';
    return utf8 ? text : fromWindows1252(bytes.toString('latin1'));
  }

  #detectedUtf8(text: string, raw: string, line: number): string {
    if (!this.evidence && !beyondAscii.test(raw.replace(passesForUtf8, '')))
      this.#onGuess?.({ encoding: 'utf8', line });
    this.evidence ??= { encoding: 'utf8', line };
    if (this.evidence.encoding === 'utf8') return text;
    const problem = `is UTF-8, but line ${this.evidence.line} is not. Correct one of them, or set the property "encoding".`;
    throw new FormatError('AMBIGUOUS_ENCODING', problem, 'file');
  }

  #detectedWindows1252(raw: string, line: number): string {
    if (this.evidence?.encoding === 'utf8') {
      const problem = `is not UTF-8, but line ${this.evidence.line} is. Correct it, or set the property "encoding".`;
      throw new FormatError('BAD_ENCODING', problem);
    }
    const isOtherCodePage = signsOfOtherCodePages.some((sign) => sign.test(raw.replace(signOfUtf8, ' ')));
    if (!isOtherCodePage) this.#refuseStrayBytes(raw);
    if (signsOfOtherCodePages.some((sign) => sign.test(raw))) {
      const problem =
        'is not UTF-8, and does not look like Windows-1252. ' +
        'Set the property "encoding", for example to windows-1252, windows-1250, windows-1251, macintosh or shift_jis.';
      throw new FormatError('AMBIGUOUS_ENCODING', problem, 'file');
    }
    if (!this.evidence) this.#onGuess?.({ encoding: 'windows1252', line });
    this.evidence ??= { encoding: 'windows1252', line };
    return fromWindows1252(raw);
  }

  /** A stray byte is no reason to read the UTF-8 around it as Windows-1252. */
  #refuseStrayBytes(raw: string): void {
    const isMixed = raw.search(signOfUtf8) >= 0;
    const remedy = 'Correct it, or set the property "encoding".';
    if (isMixed && this.evidence) {
      throw new FormatError(
        'AMBIGUOUS_ENCODING',
        `has UTF-8 in it, but line ${this.evidence.line} is not UTF-8. ${remedy}`,
        'file',
      );
    }
    if (isMixed || (!this.evidence && (this.#headIsUtf8 ??= isMostlyUtf8(this.#file.head)))) {
      throw new FormatError('BAD_ENCODING', `has a byte that is not UTF-8, amid text that is. ${remedy}`);
    }
  }
}

function isMostlyUtf8(bytes: Buffer): boolean {
  const strays = bytes.toString('utf8').split('\ufffd').length - 1;
  return (bytes.toString('latin1').match(signOfUtf8)?.length ?? 0) > strays;
}

function fromWindows1252(latin1: string): string {
  return latin1.replace(/[\x80-\x9f]/g, (byte) => windows1252.charAt(byte.charCodeAt(0) - 0x80));
}
