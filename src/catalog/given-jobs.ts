import { invalidSetting } from '../model/errors/invalid-setting.js';
import { inspectTranslation, type JobSource } from './job-source.js';

/** The jobs of the `jobs` option. */
export async function givenJobs(jobs: unknown, projectDir: string): Promise<JobSource[]> {
  if (jobs === undefined) return [];
  const [{ compileJob }, { planOf }] = await Promise.all([
    import('../typed/compile/compile-job.js'),
    import('../typed/job-plan.js'),
  ]);
  if (typeof jobs !== 'object' || jobs === null || Array.isArray(jobs) || jobs instanceof Map || planOf(jobs)) {
    throw invalidSetting('The jobs option must give each job a name, as in { jobs: { nightly: defineJob()… } }.');
  }
  const others = Object.values(jobs).map(planOf);
  return Object.entries(jobs).map(([written, job]) => {
    const name = written.normalize();
    const plan = planOf(job);
    if (!plan) throw invalidSetting(`jobs.${name} is not a job. Give what defineJob() and the calls after it return.`);
    if (!/^(?!\s)[^\p{Cc}/\\]+(?<!\s|\.xml)$/iu.test(name)) {
      throw invalidSetting(
        `${JSON.stringify(name)} cannot name a job. Use a name that a file could have, without .xml.`,
      );
    }
    const { translation, code } = compileJob(plan, { name, projectDir, others });
    const inspection = inspectTranslation(translation);
    return {
      name,
      file: translation.file,
      inspect: () => inspection,
      text: () => translation.xml,
      code: () => Promise.resolve(code),
    };
  });
}
