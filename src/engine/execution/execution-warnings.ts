import type { RecordOrigin } from '../../artifacts/interfaces/artifact-context.js';
import { messageOf } from '../../model/errors/errors.js';
import type { ExecutionWarning } from '../../model/executions/execution.js';
import type { Redactor } from '../../model/secrets/redactor.js';
import { addWarning, warningLimits } from '../../repository/executions/execution-warnings.js';
import type { ExecutionLog, LogPlace } from './execution-log.js';
import type { EngineServices } from '../services.js';

const longestText = 2000;
const longestCode = 100;

/** The `context.warn` of one execution. It stores on the repository's own connections, so a rollback takes nothing back. */
export class ExecutionWarnings {
  /** Settles when every warning so far is stored. Work that a warning is about must not be committed before that. */
  stored: Promise<void> = Promise.resolve();
  /** What this process has sent, by kind. One more than the limit is sent, so that the repository notes the excess. */
  readonly #sent = new Map<string, Set<string>>();
  #count = 0;

  constructor(
    private readonly services: EngineServices,
    private readonly logs: ExecutionLog,
    private readonly redactor: Redactor,
  ) {}

  add(place: LogPlace, code: string, message: string, origin?: RecordOrigin): void {
    if (!this.#admit(`${place.step} ${code}`, `${origin?.source}:${origin?.line} ${messageOf(message)}`)) return;
    const warning: ExecutionWarning = {
      code: this.#shown(code, longestCode),
      message: this.#shown(messageOf(message), longestText),
      executionId: place.execution,
      stepName: place.step ?? null,
      partition: place.partition ?? null,
      source: typeof origin?.source === 'string' ? this.#shown(origin.source, longestText) : null,
      line: Number.isSafeInteger(origin?.line) ? (origin?.line as number) : null,
    };
    const where = [warning.source, warning.line].filter((part) => part !== null).join(':');
    this.logs.loggerFor(place).warn({ code: warning.code }, where ? `${where}: ${warning.message}` : warning.message);
    this.stored = this.stored.then(() => this.#store(warning));
  }

  /** Cheap, since an artifact may repeat a warning for every item. */
  #admit(kind: string, identity: string): boolean {
    if (this.#count > 2 * warningLimits.total) return false;
    const sent = this.#sent.get(kind) ?? new Set();
    if (sent.has(identity) || sent.size > warningLimits.ofKind) return false;
    this.#sent.set(kind, sent.add(identity));
    this.#count++;
    return true;
  }

  /** Masked before it is cut, or the first half of a secret would stay. */
  #shown(text: string, longest: number): string {
    const masked = this.redactor.redact(String(text));
    return masked.length > longest ? `${masked.slice(0, longest)}…` : masked;
  }

  async #store(warning: ExecutionWarning): Promise<void> {
    const { store, log } = this.services;
    try {
      await store.persistently(() => addWarning(store, warning));
    } catch (error) {
      log.warn({ execution: warning.executionId }, `could not store a warning: ${messageOf(error)}`);
    }
  }
}
