import type { Batchlet } from 'batchwright';

export default class Nothing implements Batchlet {
  process(): void {}
}
