import { unescapeText } from '../cell-text.js';
import type { XmlListener } from './xml-part.js';

/** Joins the runs of a shared or inline string. A phonetic run is a reading aid above the text, and no part of it. */
export class RichText implements XmlListener {
  #joined = '';
  #run: string | undefined;
  #isPhonetic = false;

  get length(): number {
    return this.#joined.length + (this.#run?.length ?? 0);
  }

  open(name: string): void {
    if (name === 'rPh') this.#isPhonetic = true;
    else if (name === 't' && !this.#isPhonetic) this.#run = '';
  }

  text(text: string): void {
    if (this.#run !== undefined) this.#run += text;
  }

  close(name: string): void {
    if (name === 'rPh') this.#isPhonetic = false;
    if (name !== 't' || this.#run === undefined) return;
    this.#joined += unescapeText(this.#run);
    this.#run = undefined;
  }

  /** The text so far. The next begins empty. */
  take(): string {
    const joined = this.#joined;
    this.#joined = '';
    return joined;
  }
}
