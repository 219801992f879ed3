import { existsSync, statSync } from 'node:fs';
import { basename, relative, resolve } from 'node:path';
import type { Command } from 'commander';
import type { ProjectView, ValidationResult } from '../../index.js';
import { formatProblem, type Problem } from '../../model/errors/errors.js';
import { usageError } from '../arguments.js';
import { examples } from '../examples.js';
import { exitCodes } from '../exit-codes.js';
import type { Session } from '../session.js';
import type { Style } from '../terminal/output.js';
import { printable, printableLines } from '../terminal/printable.js';
import { counted } from '../views/formats.js';

export function addValidate(program: Command, session: Session): void {
  program
    .command('validate')
    .description('check jobs, declared timers and calendars, without a database')
    .argument('[job|file...]', 'what to check (default: everything in the jobs folder)')
    .option('--xml-only', 'do not look for the artifacts that refs name')
    .addHelpText('after', examples('validate', 'validate nightly-orders', 'validate ported/*.xml --xml-only'))
    .action(async (names: string[], { xmlOnly }: { xmlOnly?: boolean }) => {
      const { output } = session;
      const project = await session.project();
      const results = await validate(project, names, xmlOnly);
      if (results.length === 0)
        throw usageError(`There is no job in ${project.jobsDir}. "batchwright init" writes a first one.`);
      const invalid = results.filter(({ valid }) => !valid);
      output.result(results, (style) => results.map((result) => verdict(result, style)).join('\n'));
      if (invalid.length === 0) return;
      session.exitCode = exitCodes.refused;
      const problems = invalid.flatMap((result) => result.problems);
      const listed = output.json ? problems.map((problem) => `${formatProblem(problem)}\n`).join('') : '';
      output.error(
        `${listed}${counted(problems.length, 'problem')} in ${invalid.length} of ${counted(results.length, 'file')}.`,
      );
    });
}

async function validate(project: ProjectView, names: string[], xmlOnly?: boolean): Promise<ValidationResult[]> {
  const timerFiles = names.filter((name) => isTimerFile(project, name));
  const jobs = names.filter((name) => !timerFiles.includes(name));
  const everything = names.length === 0;
  return [
    ...(everything || jobs.length > 0 ? await project.jobs.validate(jobs, { xmlOnly }) : []),
    ...(everything || timerFiles.length > 0 ? await validateTimerFiles(project, timerFiles, xmlOnly) : []),
  ];
}

function isTimerFile({ jobsDir }: ProjectView, name: string): boolean {
  const isFile = existsSync(name) && statSync(name).isFile();
  return (
    isFile && /^(?!\.\.[/\\])((.*[/\\])?timers\.xml$|calendars[/\\](?!.*\.xml$))/.test(relative(jobsDir, resolve(name)))
  );
}

/** With no `wanted` files, gives a result for timers.xml and for each calendar or class that has a finding. */
async function validateTimerFiles(
  project: ProjectView,
  wanted: string[],
  xmlOnly?: boolean,
): Promise<ValidationResult[]> {
  const { jobsDir, projectDir } = project;
  const located = (problem: Problem): Problem => ({
    ...problem,
    file: relative(projectDir, resolve(projectDir, problem.file)),
  });
  const found = (await project.checkTimers({ xmlOnly })).map(located);
  const doubts = (await project.timerWarnings({ xmlOnly })).map(located);
  const present = [resolve(jobsDir, 'timers.xml')].filter((file) => existsSync(file));
  const faulty = [...found, ...doubts].map(({ file }) => file);
  const files = wanted.length > 0 ? wanted : [...present, ...faulty];
  return [...new Set(files.map((file) => relative(projectDir, resolve(projectDir, file))))].map((file) => {
    const problems = found.filter((problem) => problem.file === file);
    const warnings = doubts.filter((warning) => warning.file === file);
    return { name: basename(file), file, valid: problems.length === 0, problems, warnings };
  });
}

function verdict({ file, valid, problems, warnings }: ValidationResult, { colors }: Style): string {
  return [
    `${valid ? colors.green('ok     ') : colors.red('invalid')} ${printable(file)}`,
    ...problems.map((problem) => `  ${printableLines(formatProblem(problem))}`),
    ...warnings.map((warning) => `  ${colors.yellow('warning:')} ${printableLines(formatProblem(warning))}`),
  ].join('\n');
}
