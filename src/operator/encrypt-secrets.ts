import { isDeepStrictEqual } from 'node:util';
import { type Keyring, SecretKeyError } from '../model/secrets/keyring.js';
import type { EncryptSecretsOptions, EncryptSecretsResult } from '../model/secrets/reencryption.js';
import type { StoredValue } from '../model/secrets/stored-parameters.js';
import type { Store } from '../repository/store.js';
import { type SecretColumn, secretColumns, type SecretRow } from '../repository/stored-secrets.js';

const pageSize = 200;
const mostProblems = 10;

export interface EncryptionParts {
  store: Store;
  keyring: Keyring;
  /** The parameters that a job declares secret today, which may be more than when a row was written. */
  secretNamesOf: (job: string) => readonly string[];
}

/** Encrypts with the current key every stored secret that is in the clear or under a previous key. Workers may run. */
export async function encryptSecrets(
  { store, keyring, secretNamesOf }: EncryptionParts,
  { dryRun = false }: EncryptSecretsOptions = {},
): Promise<EncryptSecretsResult> {
  const { keyId } = keyring;
  if (keyId === undefined) {
    const message = 'There is no key to encrypt with. Set BATCHWRIGHT_SECRET_KEY, as to: openssl rand -base64 32';
    throw new SecretKeyError('SECRET_KEY_MISSING', message);
  }
  const declared = new Map<string, readonly string[]>();
  const declaredBy = (job: string): readonly string[] => {
    if (!declared.has(job)) declared.set(job, secretNamesOf(job));
    return declared.get(job) ?? [];
  };
  const pass = new Pass(store, dryRun);
  // Timers first, and each table in the order of its ids: what a row passes on meanwhile lands in one yet to be read.
  const timers = await pass.over(secretColumns.timers, ({ value: definition, timerId }) => {
    const { kind, target, parameters, secretNames } = definition;
    const names = kind === 'job' ? [...secretNames, ...declaredBy(target)] : secretNames;
    return { ...definition, parameters: keyring.reencrypt(parameters, names, `timer "${timerId}"`) };
  });
  const executions = await pass.over(secretColumns.executions, ({ id, value, job, secretNames }) =>
    keyring.reencrypt(value, [...secretNames, ...declaredBy(job)], `execution ${id}`),
  );
  const partitions = await pass.over(secretColumns.partitions, ({ value, executionId, parameters, secretNames }) => {
    const redactor = keyring.redactorFor(parameters, secretNames);
    return keyring.reencrypt(value, secretNames, `a partition of execution ${executionId}`, redactor);
  });
  const exitStatuses = await pass.over(
    secretColumns.exitStatuses,
    ({ value, executionId }) =>
      keyring.reencrypt({ exitStatus: value }, ['exitStatus'], `execution ${executionId}`).exitStatus as StoredValue,
  );
  const steps = partitions + exitStatuses;
  return { dryRun, keyId, executions, timers, steps, unreadable: pass.unreadable, problems: pass.problems };
}

class Pass {
  unreadable = 0;
  readonly problems: string[] = [];

  constructor(
    private readonly store: Store,
    private readonly dryRun: boolean,
  ) {}

  /** Gives the number of rows that `renew` changes. */
  async over<Row extends SecretRow<unknown>>(
    column: SecretColumn<Row>,
    renew: (row: Row) => Row['value'],
  ): Promise<number> {
    let changed = 0;
    let rows = await column.page(this.store, 0, pageSize);
    while (rows.length > 0) {
      for (const row of rows) if (await this.#renew(column, row, renew)) changed++;
      rows = await column.page(this.store, (rows.at(-1) as Row).id, pageSize);
    }
    return changed;
  }

  /** One row is locked at a time, so no worker can deadlock with it. */
  async #renew<Row extends SecretRow<unknown>>(
    column: SecretColumn<Row>,
    row: Row,
    renew: (row: Row) => Row['value'],
  ): Promise<boolean> {
    try {
      if (isDeepStrictEqual(renew(row), row.value)) return false;
      if (this.dryRun) return true;
      return await this.store.transaction(async (transaction) => {
        const current = await column.lock(transaction, row.id);
        if (current) await column.write(transaction, row.id, renew(current));
        return current !== undefined;
      });
    } catch (error) {
      if (!(error instanceof SecretKeyError)) throw error;
      if (this.unreadable++ < mostProblems) this.problems.push(error.message);
      return false;
    }
  }
}
