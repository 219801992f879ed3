/** JavaScript, since node:test on Node 20 cannot load TypeScript. The artifacts that it runs may be either. */
export const testFile = 'test/hello.test.mjs';

export const testScript = 'node --test';

/** The job in each of its forms. A project may have only one. */
export const jobFiles = { xml: 'jobs/hello.xml', typescript: 'jobs/hello.job.ts' };

/** What a typed project needs to be checked. Node's types are those of the oldest Node that batchwright runs on. */
export const typeCheckers = { '@types/node': '^20.19.0', typescript: '^5.9.0' };

/** What `init` writes. */
export function starterFiles(project: {
  name: string;
  dependency: string;
  typescript: boolean;
}): Record<string, string> {
  const { name, dependency, typescript } = project;
  const manifest = {
    name,
    private: true,
    type: 'module',
    scripts: { start: 'batchwright serve', test: testScript, ...(typescript && { typecheck: 'tsc' }) },
    dependencies: { batchwright: dependency },
    ...(typescript && { devDependencies: typeCheckers }),
  };
  return {
    'package.json': `${JSON.stringify(manifest, null, 2)}\n`,
    '.gitignore': 'node_modules/\n.batchwright/\n.env\n',
    ...(typescript
      ? { 'tsconfig.json': tsconfig, [jobFiles.typescript]: typedJob }
      : { [jobFiles.xml]: job, 'jobs/SayHello.ts': batchlet }),
    'jobs/timers.xml': timers,
    [testFile]: test,
  };
}

/** The commands to run next. Each of them ends by itself. */
export const firstCommands = ['npx batchwright start hello name=Ada', 'npx batchwright status'];

const job = `<?xml version="1.0" encoding="UTF-8"?>
<job id="hello" xmlns="https://jakarta.ee/xml/ns/jakartaee" version="2.0">
  <step id="greet">
    <batchlet ref="SayHello">
      <properties>
        <property name="name" value="#{jobParameters['name']}?:world;"/>
      </properties>
    </batchlet>
  </step>
</job>
`;

const batchlet = `import type { ArtifactContext, Batchlet } from 'batchwright';

export default class SayHello implements Batchlet {
  constructor(private readonly context: ArtifactContext) {}

  async process(): Promise<string> {
    const { properties, log } = this.context;
    log.info(\`Hello, \${properties.name}!\`);
    return 'GREETED'; // the step's exit status
  }
}
`;

const typedJob = `import { defineJob } from 'batchwright';

export default defineJob({ parameters: { name: { type: 'text', default: 'world' } } })
  .batchlet('greet', ({ parameters, log }) => {
    log.info(\`Hello, \${parameters.name}!\`);
    return 'GREETED'; // the step's exit status
  });
`;

const tsconfig = `{
  "compilerOptions": {
    "target": "ES2023",
    "module": "NodeNext",
    "types": ["node"],
    "strict": true,
    "checkJs": true,
    "skipLibCheck": true,
    "noEmit": true
  },
  "include": ["jobs", "test"]
}
`;

const timers = `<?xml version="1.0" encoding="UTF-8"?>
<!-- A worker reads this file when it starts, and fires these timers for as long as it runs. -->
<timers>
  <timer id="good-morning" job="hello">
    <schedule hour="8" day-of-week="Mon-Fri"/>
    <parameter name="name" value="early bird"/>
  </timer>
</timers>
`;

const test = `import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createTestRuntime } from 'batchwright/testing';

test('hello greets by name', async (t) => {
  const kit = await createTestRuntime(); // on throwaway tables
  t.after(kit.close);

  const execution = await kit.runJob('hello', { name: 'Ada' });

  assert.equal(execution.batchStatus, 'COMPLETED', execution.error?.stack);
  const [line] = await kit.operator.getLogs(execution.executionId);
  assert.equal(line.message, 'Hello, Ada!');
});

test('the timer fires on five days of a week', async (t) => {
  const kit = await createTestRuntime({ now: '2030-01-05T12:00Z' });
  t.after(kit.close);

  await kit.clock.advance('7d');

  const history = await kit.timers.history('good-morning');
  assert.equal(history.filter(({ batchStatus }) => batchStatus === 'COMPLETED').length, 5);
});
`;
