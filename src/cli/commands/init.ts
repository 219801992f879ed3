import type { Command } from 'commander';
import { examples } from '../examples.js';
import type { Session } from '../session.js';
import { printableLines } from '../terminal/printable.js';

export function addInit(program: Command, session: Session): void {
  program
    .command('init')
    .description('write a working project with a job, a timer and a test')
    .argument('[dir]', 'its folder', '.')
    .option('--typescript', 'write the job in TypeScript instead of XML, with a tsconfig.json')
    .addHelpText('after', examples('init', 'init my-jobs --typescript'))
    .action(async (folder: string, options: { typescript?: boolean }) => {
      const { createProject } = await import('../init/create-project.js');
      const project = createProject(folder, options);
      const lines = [
        ...project.created.map((file) => `created  ${file}`),
        ...project.updated.map((file) => `updated  ${file}`),
        ...project.kept.map((file) => `kept     ${file}`),
        '\nNext:',
        ...project.commands.map((command) => `  ${command}`),
        '\nThe timer fires while a worker runs. The "serve" command runs one, with a web console.',
      ];
      session.output.result(project, () => printableLines(lines.join('\n')));
    });
}
