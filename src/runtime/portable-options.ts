import type { Project } from './project.js';
import type { RuntimeOptions } from './runtime-options.js';

/** The options with which another thread or process loads the same project. They are plain data. */
export function portableOptions(given: RuntimeOptions, { settings }: Project): RuntimeOptions {
  const { projectDir, jobsDir, schema, lease } = settings;
  const { config, datasources, secretKey, previousSecretKeys } = given;
  const { systemProperties } = settings.options;
  return {
    projectDir,
    jobsDir,
    schema,
    lease: `${lease}ms`,
    config,
    datasources,
    systemProperties,
    secretKey,
    previousSecretKeys,
  };
}
