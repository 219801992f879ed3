/** What the text of the statements on a connection has hinted at so far. A false hint costs time, and nothing else. */
export class SqlHints {
  /** They may have made an UNLOGGED or a foreign table. */
  makesFragileTables = false;
  /** They may have turned `synchronous_commit` off. */
  commitsLazily = false;

  note(text: string): void {
    if (!/unlogged|foreign|synchronous_commit|reset|discard/i.test(text)) return;
    this.makesFragileTables ||= /\b(unlogged|foreign\s+(table|schema))\b/i.test(text);
    this.commitsLazily ||= /\b(synchronous_commit|(reset|discard)\s+all)\b/i.test(text);
  }
}
