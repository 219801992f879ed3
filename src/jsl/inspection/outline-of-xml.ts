import type { JobOutline } from '../../model/jobs/job-outline.js';

/** The shape of a job from its XML, such as `getJobXml` gives, or null when the XML is faulty. */
export async function outlineOfXml(xml: string): Promise<JobOutline | null> {
  const [{ inspectJob }, { outlineOf }] = await Promise.all([import('../job-document.js'), import('./job-outline.js')]);
  const { document, problems } = inspectJob(xml, 'job.xml');
  return document && problems.length === 0 ? outlineOf(document) : null;
}
