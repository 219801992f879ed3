import type { ExecutionScope } from '../engine/execution/execution-scope.js';
import type { JobSettings } from '../jsl/job.js';
import { BatchRuntimeError } from '../model/errors/errors.js';

/** The settings of a job that asks for a process of its own. */
export function declaredIsolation(scope: ExecutionScope): JobSettings | undefined {
  // Most jobs name neither setting, and are spared being read twice.
  if (!/isolation|memoryLimit/.test(scope.facts.xml)) return undefined;
  try {
    const { settings } = scope.resolve();
    return settings.isolation === 'process' ? settings : undefined;
  } catch (error) {
    // The run meets the same fault before any of its code, and fails with it.
    if (error instanceof BatchRuntimeError) return undefined;
    throw error;
  }
}
