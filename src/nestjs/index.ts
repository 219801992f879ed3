export {
  BatchwrightModule,
  type BatchwrightModuleAsyncOptions,
  type BatchwrightModuleOptions,
} from './batchwright-module.js';
export { Artifact, Schedule } from './decorators.js';
export { provider, type ProviderOf } from './provider.js';
export { ArtifactContext, JobOperator, Runtime, TimerService } from './tokens.js';
