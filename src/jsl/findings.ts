import type { Problem } from '../model/errors/errors.js';
import { didYouMean } from '../model/errors/suggestion.js';

const maxSuggestions = 100;
const maxFindings = 1000;

/** Collects what is wrong with one job file, so that all of it is reported at once. */
export class Findings {
  private readonly errors = new Map<string, Problem>();
  private readonly doubts = new Map<string, Problem>();
  private suggestions = 0;

  constructor(readonly file: string) {}

  /** A fault that keeps the job from starting. `section` is that of the specification which states the rule. */
  refuse(line: number, code: string, message: string, section?: string): void {
    this.add(this.errors, line, code, message, section);
  }

  /** A likely mistake that the job can run with. */
  warn(line: number, code: string, message: string, section?: string): void {
    this.add(this.doubts, line, code, message, section);
  }

  /** ` Did you mean "x"?`, or else `advice`. Each search reads every candidate, so only so many are made. */
  suggest(written: string, candidates: Iterable<string>, advice: string): string {
    const short = this.suggestions++ < maxSuggestions ? [...candidates].filter(({ length }) => length <= 200) : [];
    return didYouMean(written, short) || ` ${advice}`;
  }

  get problems(): Problem[] {
    return byLine(this.errors);
  }

  get warnings(): Problem[] {
    return byLine(this.doubts);
  }

  private add(to: Map<string, Problem>, line: number, code: string, text: string, section?: string): void {
    if (to.size >= maxFindings) {
      const message = `only the first ${maxFindings} findings are listed. Mend those, and validate again.`;
      to.set('rest', { file: this.file, code: 'JSL_TOO_MANY', message });
      return;
    }
    const message = section === undefined ? text : `${text} (Jakarta Batch, section ${section})`;
    to.set(`${line}:${message}`, { file: this.file, line, code, message });
  }
}

/** A user's text, quoted and cut short for a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 120 ? `${text.slice(0, 120)}…` : text);
}

function byLine(problems: Map<string, Problem>): Problem[] {
  return [...problems.values()].sort((a, b) => (a.line ?? Infinity) - (b.line ?? Infinity));
}
