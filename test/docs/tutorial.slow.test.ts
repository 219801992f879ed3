import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { binPath, type CliProcess, spawnCli } from '../support/cli.js';
import { createDatabase } from '../support/database.js';
import { tempFolder, writeFiles } from '../support/folder.js';
import { readPage, root } from './pages.js';

interface Command {
  line: string;
  /** The lines of output that the page shows, in their order. */
  shown: RegExp;
}

function commandsOf(transcript: string): Command[] {
  return transcript
    .split(/^\$ /m)
    .slice(1)
    .map((entry) => {
      const [line = '', ...output] = entry.trimEnd().split('\n');
      return { line, shown: new RegExp(output.map(patternOf).join('\n[^]*?'), 'm') };
    });
}

/** `…` is any text, and columns may be of any width. The port is whichever was free. */
function patternOf(shown: string): string {
  const escaped = shown.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
  return `^${escaped.replace(/ +/g, ' +').replaceAll('…', '.*').replace(':7352', ':\\d+')}$`;
}

/** A reader's terminal, in a folder where batchwright is installed. */
class Terminal {
  readonly cwd = tempFolder();
  server: CliProcess | undefined;
  #status = 0;

  constructor(private readonly env: Record<string, string>) {
    mkdirSync(join(this.cwd, 'node_modules'));
    symlinkSync(root, join(this.cwd, 'node_modules/batchwright'));
  }

  async run({ line, shown }: Command): Promise<void> {
    if (line === 'npx batchwright serve') {
      this.server = spawnCli(['serve', '--port', 0], { cwd: this.cwd, env: this.env });
      await expect.poll(() => `${this.server?.stdout}${this.server?.stderr}`, { timeout: 30_000 }).toMatch(shown);
      return;
    }
    // npx would only find the same file, at the price of starting npm each time.
    const script = `exec 2>&1; (exit ${this.#status}); ${line.replace(/^npx batchwright/, 'node "$BIN"')}`;
    const env = { ...process.env, ...this.env, BIN: binPath };
    const { stdout, status } = spawnSync('sh', ['-c', script], {
      cwd: this.cwd,
      env,
      encoding: 'utf8',
      timeout: 60_000,
    });
    this.#status = status ?? 137;
    expect(stdout, line).toMatch(shown);
    expect(this.#status, `${line} was refused: ${stdout}`).not.toBe(2);
  }
}

test('the tutorial gives the results that it states', { timeout: 180_000 }, async () => {
  const terminal = new Terminal({ BATCHWRIGHT_DATABASE_URL: await createDatabase() });

  for (const { language, code, lead } of readPage('docs/tutorial.md').blocks) {
    const file = /^Save as `(.+)`:$/.exec(lead)?.[1];
    expect(file !== undefined || language === 'console', `the block after "${lead}" is used`).toBe(true);
    if (file) writeFiles(terminal.cwd, { [file]: code });
    else for (const command of commandsOf(code)) await terminal.run(command);
  }

  const [url] = (await terminal.server?.waitForOutput(/http:\/\/127\.0\.0\.1:\d+/)) ?? [];
  expect(await (await fetch(`${url}/`)).text()).toContain('<title>');
  expect((await terminal.server?.kill('SIGINT'))?.code).toBe(0);
});
