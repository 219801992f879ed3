import type { Command } from 'commander';
import type { StepPreviewOptions } from '../../index.js';
import { parseParameters, wholeNumber } from '../arguments.js';
import { examples } from '../examples.js';
import type { Session } from '../session.js';

export function addPreview(program: Command, session: Session): void {
  program
    .command('preview')
    .description("show a chunk step's first items, and write nothing")
    .argument('<job>', "the job's file name without .xml")
    .argument('[name=value...]', 'job parameters')
    .option('--step <id>', 'the step (default: the first chunk step)')
    .option('--limit <n>', 'how many items (default: 10)', wholeNumber(1, 100_000))
    .addHelpText('after', examples('preview orders day=2027-01-04', 'preview orders --step load --limit 100 --json'))
    .action(async (job: string, words: string[], options: StepPreviewOptions) => {
      const parameters = parseParameters(words);
      const { printPreview } = await import('../views/preview-view.js');
      const runtime = await session.connect();
      printPreview(await runtime.jobs.preview(job, parameters, options), session);
    });
}
