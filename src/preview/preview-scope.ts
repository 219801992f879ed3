import type { RecordOrigin } from '../artifacts/interfaces/artifact-context.js';
import { ExecutionLog, type LogPlace } from '../engine/execution/execution-log.js';
import { ExecutionScope } from '../engine/execution/execution-scope.js';
import { ExecutionWarnings } from '../engine/execution/execution-warnings.js';
import type { EngineServices } from '../engine/services.js';
import type { Preview } from '../model/jobs/preview.js';
import type { PreparedLaunch } from '../operator/launcher.js';

const maxWarnings = 100;

/** Lines reach the runtime's log, and are not stored. */
class UnstoredLog extends ExecutionLog {
  override flush(): Promise<void> {
    return Promise.resolve();
  }
}

/** The scope of an execution that does not exist. Its ids are 0, and it stores nothing. */
export class PreviewScope extends ExecutionScope {
  override readonly logs: ExecutionLog;
  override readonly warnings: ExecutionWarnings;
  readonly doubts: Preview['warnings'] = [];

  constructor(services: EngineServices, launch: PreparedLaunch) {
    super(services, {
      ...launch,
      secretNames: [...launch.secretNames],
      executionId: 0,
      instanceId: 0,
      isRestart: false,
      startPosition: null,
      recoverable: false,
      foreground: true,
      concurrencyLimit: null,
      apart: false,
    });
    this.logs = new UnstoredLog(services, 0, this.redactor);
    this.warnings = new ExecutionWarnings(services, this.logs, this.redactor);
    this.warnings.add = this.#keep;
  }

  readonly #keep = (_place: LogPlace, code: string, text: string, { source, line }: RecordOrigin = {}): void => {
    const message = this.redactor.redact(String(text));
    if (this.doubts.length === maxWarnings || this.doubts.some((doubt) => doubt.message === message)) return;
    this.doubts.push({
      code,
      message,
      source: source === undefined ? null : this.redactor.redact(source),
      line: line ?? null,
    });
  };
}
