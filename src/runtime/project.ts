import { ArtifactLoader } from '../artifacts/loading/artifact-loader.js';
import { builtins } from '../builtins/builtins.js';
import { givenJobs } from '../catalog/given-jobs.js';
import { JobCatalog } from '../catalog/job-catalog.js';
import { addProcessSecrets } from '../model/secrets/redactor.js';
import { loadSettings, type Settings } from '../settings/load-settings.js';
import type { RuntimeOptions } from './runtime-options.js';

/** A project's settings, jobs and artifacts. None of it needs a database. */
export interface Project {
  readonly settings: Settings<RuntimeOptions>;
  readonly artifacts: ArtifactLoader;
  readonly catalog: JobCatalog;
}

export async function loadProject(options: RuntimeOptions): Promise<Project> {
  const settings = await loadSettings(options);
  const { jobsDir, projectDir } = settings;
  for (const [name, value] of Object.entries(settings.options.systemProperties ?? {})) {
    addProcessSecrets({ [name]: String(value ?? '') });
  }
  const artifacts = new ArtifactLoader({
    jobsDir,
    projectDir,
    builtins,
    artifactFactory: settings.options.artifactFactory,
  });
  const given = await givenJobs(settings.options.jobs, projectDir);
  return { settings, artifacts, catalog: new JobCatalog({ jobsDir, projectDir, artifacts, given }) };
}
