/** The logins to the console, by a key that the server derives. They expire by the database's clock. */
export interface ConsoleSessions {
  /** Stores a session for `lifetime` milliseconds, and gives the time of its end. */
  open(key: string, lifetime: number): Promise<Date>;
  /** The live session that has one of these keys. */
  find(keys: readonly string[]): Promise<{ key: string; expires: Date } | undefined>;
  end(keys: readonly string[]): Promise<void>;
}
