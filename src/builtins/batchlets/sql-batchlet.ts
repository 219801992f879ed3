import {
  type ArtifactContext,
  type Batchlet,
  BatchRuntimeError,
  codeOf,
  type Db,
  declareProperties,
  messageOf,
  type PropertyValues,
  splitStatements,
  type Statement,
} from '../../artifacts/index.js';
import { bindParameters } from '../postgres/bind-parameters.js';
import { databaseOf } from '../postgres/database-of.js';
import { inlineSql } from '../postgres/inline-sql.js';
import { readScript } from './read-script.js';

const beginsTransaction = /^(begin|start transaction) |^(commit|rollback) .*and chain /;
const endsTransaction = /^(commit|end|abort|rollback(?! (work |transaction )?to)) /;
const setsEncoding = /^set (session |local )?(client_encoding|names) /;
const refusesTransaction = '25001';

const properties = declareProperties({
  sql: { type: 'text', required: { unless: 'path' }, meaning: 'The statements' },
  path: { type: 'text', required: { unless: 'sql' }, meaning: 'A file of statements, of up to 64 MB' },
  'param.NAME': {
    type: 'text',
    keepsEmpty: true,
    meaning: 'The value that is bound to `:NAME`. Empty text is NULL',
  },
  atomic: {
    type: 'boolean',
    default: true,
    meaning: '`false` commits each statement by itself, as VACUUM needs',
  },
  encoding: {
    type: 'text',
    whenAbsent: 'detected',
    meaning: 'Needed only for a file that is not UTF-8, UTF-16 or Windows-1252',
  },
  datasource: { type: 'text', meaning: "The name of a datasource, in place of the repository's database" },
});

/** Runs an SQL script, by default as one transaction. */
export class SqlBatchlet implements Batchlet {
  static readonly declaredProperties = properties;
  readonly #context: ArtifactContext;
  readonly #db: Db;
  readonly #options: PropertyValues<typeof properties>;
  readonly #dialect = { backslashEscapes: false };
  #exitStatus: string | undefined;

  constructor(context: ArtifactContext) {
    this.#context = context;
    this.#db = databaseOf(context);
    this.#options = context.property.read(properties);
  }

  async process(): Promise<string | undefined> {
    const { warn, signal } = this.#context;
    const statements = splitStatements(await this.#script(), this.#dialect);
    if (statements.length === 0) warn('EMPTY_SCRIPT', 'The script has no statements, so nothing is run.');
    const hasOwnTransactions = statements.some(({ opening }) => beginsTransaction.test(opening));
    // A lone statement is atomic by itself, and may be one that refuses a transaction, such as VACUUM.
    const atomic = this.#options.atomic && !hasOwnTransactions && statements.length > 1;
    try {
      if (atomic) await this.#db.transaction(() => this.#runAll(withoutFinalCommit(statements)));
      else await this.#runAsWritten(statements);
    } catch (error) {
      if (!signal.aborted) throw error;
    }
    return this.#exitStatus;
  }

  async #script(): Promise<string> {
    const { property } = this.#context;
    const { sql, path, encoding } = this.#options;
    if (path !== undefined && sql !== undefined)
      throw property.invalid('sql', 'cannot stand beside "path". Remove one.');
    const script = path === undefined ? undefined : await readScript(path, encoding, this.#context);
    // Only the session knows whether a backslash escapes a quote, and so where a string ends.
    if ((script ?? sql)?.includes('\\')) {
      const { rows } = await this.#db.query<{ value: string }>(
        `select current_setting('standard_conforming_strings') as value`,
      );
      this.#dialect.backslashEscapes = rows[0]?.value === 'off';
    }
    return script ?? inlineSql(property, 'sql', this.#dialect);
  }

  async #runAsWritten(statements: Statement[]): Promise<void> {
    const last = statements.findLast(({ opening }) => beginsTransaction.test(opening) || endsTransaction.test(opening));
    if (last && beginsTransaction.test(last.opening)) {
      throw this.#failure(last.line, 'this transaction is never committed. Add COMMIT, or remove this line.');
    }
    try {
      await this.#runAll(statements);
    } catch (error) {
      if (last) await this.#db.query('rollback');
      throw error;
    }
  }

  async #runAll(statements: Statement[]): Promise<void> {
    const { signal, progress } = this.#context;
    for (const [index, statement] of statements.entries()) {
      signal.throwIfAborted();
      await this.#run(statement);
      progress(index + 1, statements.length);
    }
  }

  async #run({ text: written, opening, line, copyData }: Statement): Promise<void> {
    // The script is text by now, and is sent as UTF-8 whatever its file was in.
    if (setsEncoding.test(opening)) return;
    if (written.startsWith('\\')) throw this.#failure(line, 'a backslash command belongs to psql. Remove it.');
    const { text, values } = bindParameters(written, this.#options['param.NAME'], this.#dialect);
    try {
      if (copyData !== undefined) {
        await this.#db.copyFrom(text, copyData);
        return;
      }
      const { rows } = await this.#db.query<{ exit_status?: string | null }>(text, values, { text: true });
      this.#exitStatus = rows[0]?.exit_status ?? this.#exitStatus;
    } catch (error) {
      // The runtime's own errors, such as a lost connection, must reach it as they are.
      if (error instanceof BatchRuntimeError && error.code !== 'TRANSACTION_CONTROL') throw error;
      throw this.#failure(line + linesBeforeFault(text, error), explain(error), error);
    }
  }

  #failure(line: number, problem: string, cause?: unknown): Error {
    const script = this.#options.path ?? `the SQL of step "${this.#context.step.stepName}"`;
    return new BatchRuntimeError('SQL_FAILED', `${script}:${line}: ${problem}`, { cause });
  }
}

/** Scripts written for databases that begin transactions implicitly end with a COMMIT of their own. */
function withoutFinalCommit(statements: Statement[]): Statement[] {
  return statements.at(-1)?.opening === 'commit ' ? statements.slice(0, -1) : statements;
}

function linesBeforeFault(text: string, error: unknown): number {
  // Postgres counts characters, from 1.
  let remaining = Number((error as { position?: string }).position ?? 0);
  let lines = 0;
  for (const character of text) {
    if (--remaining <= 0) break;
    if (character === '\n') lines++;
  }
  return lines;
}

function explain(error: unknown): string {
  const code = codeOf(error);
  const advice = 'Set the "atomic" property to false, to commit each statement by itself.';
  if (code === 'TRANSACTION_CONTROL') return `the script ends a transaction that it did not begin. ${advice}`;
  const { detail, hint } = error as { detail?: string; hint?: string };
  const parts = [`${messageOf(error)} (SQLSTATE ${code}).`, detail, code === refusesTransaction ? advice : hint];
  return parts.filter(Boolean).join(' ');
}
