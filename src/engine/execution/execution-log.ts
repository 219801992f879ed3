import type { Logger } from 'pino';
import { messageOf } from '../../model/errors/errors.js';
import type { LogEntry } from '../../model/executions/execution.js';
import type { Redactor } from '../../model/secrets/redactor.js';
import { isOutage } from '../../model/errors/runtime-errors.js';
import { lineLogger } from '../../process/line-logger.js';
import { appendLogs, logLimit, type NewLogEntry } from '../../repository/executions/execution-logs.js';
import type { EngineServices } from '../services.js';

const flushDelay = 200;
const longestLine = 8000;
const storedLevels = new Set(['info', 'warn', 'error', 'fatal']);

/** Where in the job a line was written. */
export interface LogPlace {
  job: string;
  execution: number;
  step?: string;
  partition?: number;
}

/** The `context.log` of one execution. It redacts each line, passes it to the runtime's log, and stores it. */
export class ExecutionLog {
  #buffer: NewLogEntry[] = [];
  #count = 0;
  #timer: NodeJS.Timeout | undefined;
  #flushed: Promise<void> = Promise.resolve();

  constructor(
    private readonly services: EngineServices,
    private readonly executionId: number,
    private readonly redactor: Redactor,
  ) {}

  loggerFor(place: LogPlace): Logger {
    const runtimeLevel = this.services.log.level;
    const level = runtimeLevel === 'trace' || runtimeLevel === 'debug' ? runtimeLevel : 'info';
    return lineLogger(level, (line) => this.#write(line, place)).child(place);
  }

  /** Stores what is buffered, on the repository's own connections, so that it outlives a rollback. */
  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#flushed = this.#flushed.then(() => this.#store());
    return this.#flushed;
  }

  #write(line: string, place: LogPlace): void {
    const { level, msg, ...rest } = JSON.parse(line) as { level: LogEntry['level']; msg?: unknown };
    const own = Object.entries(rest).filter(([name, value]) => place[name as keyof LogPlace] !== value);
    const fields = this.redactor.redactJson(Object.fromEntries(own)) as Record<string, unknown>;
    const message = this.redactor.redact(typeof msg === 'string' ? msg : (JSON.stringify(msg) ?? ''));
    this.services.log[level]({ ...fields, ...place }, message);

    if (!storedLevels.has(level) || this.#count++ > logLimit) return;
    const fieldText = JSON.stringify(fields);
    this.#buffer.push({
      time: Date.now(),
      level,
      stepName: place.step ?? null,
      partition: place.partition ?? null,
      message: message.length > longestLine ? `${message.slice(0, longestLine)}…` : message,
      fields: fieldText.length > longestLine ? { truncated: fieldText.slice(0, longestLine) } : fields,
    });
    this.#timer ??= setTimeout(() => void this.flush(), flushDelay).unref();
  }

  async #store(): Promise<void> {
    const entries = this.#buffer;
    if (entries.length === 0) return;
    this.#buffer = [];
    try {
      await appendLogs(this.services.store, this.executionId, entries);
    } catch (error) {
      if (isOutage(error)) this.#buffer = [...entries, ...this.#buffer];
      else this.services.log.warn({ execution: this.executionId }, `could not store log lines: ${messageOf(error)}`);
    }
  }
}
