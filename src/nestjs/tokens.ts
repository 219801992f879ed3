/* eslint-disable @typescript-eslint/no-empty-object-type, @typescript-eslint/no-unsafe-declaration-merging --
   Nest injects by a parameter's class, and an interface leaves none behind. So each of these is both. */
import type * as batchwright from '../index.js';

/** Starts, stops and inspects jobs. Any provider can inject it. */
export abstract class JobOperator {}
export interface JobOperator extends batchwright.JobOperator {}

/** Creates, changes and inspects timers. Any provider can inject it. */
export abstract class TimerService {}
export interface TimerService extends batchwright.TimerService {}

/** The whole runtime, for its events, checks and metrics. Any provider can inject it. */
export abstract class Runtime {}
export interface Runtime extends batchwright.Runtime {}

/** The context of the step or callback that a provider was made for. A provider that injects it is request-scoped. */
export abstract class ArtifactContext {}
export interface ArtifactContext extends batchwright.ArtifactContext {}
