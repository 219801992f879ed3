/** How to encrypt what is stored. */
export interface EncryptSecretsOptions {
  /** Only count. */
  dryRun?: boolean;
}

/** What `encryptSecrets` changed, or would change. */
export interface EncryptSecretsResult {
  dryRun: boolean;
  /** The id of the current key. */
  keyId: string;
  executions: number;
  timers: number;
  /** Steps and partitions, for their properties or exit statuses. */
  steps: number;
  /** How many of the three were left as they are, since no key of this process reads them. */
  unreadable: number;
  /** Why, for the first ten of those. */
  problems: string[];
}
