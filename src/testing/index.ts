export type { AdvanceOptions, ManualClock } from '../timers/manual-clock.js';
export { createTestRuntime } from './create-test-runtime.js';
export { fakeReader, fakeWriter, type FakeWriter } from './fake-streams.js';
export type * from './test-runtime.js';
