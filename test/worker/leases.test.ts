import { test } from './cluster.js';
import { freezeAndWake } from './frozen-worker.js';

test('a frozen worker holds no lock in its successor’s way, and commits nothing when it wakes', ({ cluster }) =>
  freezeAndWake(cluster));
