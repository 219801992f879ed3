// Compares the public API with the reports in api/. With --update it rewrites them, so that a review shows the change.
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(exports).filter(([, { types }]) => types);
const quiet = { logLevel: 'none', addToApiReportFile: false };

for (const [subpath, { types }] of entries) {
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(types),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'NodeNext', target: 'ES2023', types: ['node'], skipLibCheck: true },
          files: [types],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: subpath === '.' ? 'batchwright' : subpath.slice(2),
        reportFolder: resolve('api'),
        reportTempFolder: resolve('node_modules/.cache/api'),
        // The others mostly name types of the main entry, which its report covers. A format inherits from a hidden class.
        includeForgottenExports: subpath === '.' || subpath === './formats',
      },
      messages: { extractorMessageReporting: { default: quiet }, tsdocMessageReporting: { default: quiet } },
    },
  });
  const { succeeded } = Extractor.invoke(config, {
    localBuild: process.argv.includes('--update'),
    printApiReportDiff: true,
    messageCallback: (message) => (message.handled = message.logLevel === 'info'),
  });
  if (!succeeded) {
    console.error('The public API has changed. If no program can break by it, run "npm run guards:update".');
    process.exitCode = 1;
  }
}
