/** A call was not made, since its wait was ended. That is no fault of its item, which has yet to be processed. */
export class WaitCutShort extends Error {
  constructor() {
    super('the wait for the rate limit was cut short');
  }
}
