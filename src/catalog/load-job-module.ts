import { ModuleError } from '../artifacts/loading/modules/module-error.js';
import { userModules } from '../artifacts/loading/modules/module-graph.js';
import { displayPath } from '../artifacts/loading/project-files.js';
import { readText } from '../artifacts/loading/read-text.js';
import { type CompiledJob, compileJob } from '../typed/compile/compile-job.js';
import { planOf } from '../typed/job-plan.js';

const compiled = new WeakMap<object, CompiledJob>();

/** Runs a job module in this process, unless it has run as it is now. Rejects with a ModuleError. */
export async function loadJobModule(path: string, name: string, projectDir: string): Promise<CompiledJob> {
  const source = readText(path);
  const exports = await userModules.load(path).catch((error: unknown) => {
    throw error instanceof ModuleError ? error.within(projectDir) : error;
  });
  const known = compiled.get(exports);
  if (known) return known;
  if (readText(path) !== source) return loadJobModule(path, name, projectDir);

  const plan = planOf(exports.default);
  if (!plan) {
    const named = Object.keys(exports).find((key) => planOf(exports[key]));
    const remedy = named ? `Add "export default ${named};".` : 'Write "export default defineJob()…".';
    const message = `the default export is not a job. ${remedy}`;
    throw new ModuleError({ file: displayPath(path, projectDir), code: 'NOT_A_JOB', message });
  }
  const job = compileJob(plan, { name, projectDir, module: { path, source } });
  compiled.set(exports, job);
  return job;
}
