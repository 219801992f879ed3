import { isatty } from 'node:tty';

/** npm passes on a Ctrl-C that the terminal has already delivered, and so do tools like `timeout` with SIGTERM. */
const echoWindow = 100;

/** Calls `first` at the first Ctrl-C or SIGTERM, and `again` at each later one. */
export function onInterrupt(first: () => void, again: () => void): void {
  const npmEchoes = process.env.npm_command !== undefined && (isatty(0) || isatty(2));
  let firstTime: number | undefined;
  const handle = (signal: NodeJS.Signals): void => {
    if (firstTime === undefined) {
      firstTime = performance.now();
      return first();
    }
    const mayBeEcho = signal === 'SIGTERM' || npmEchoes;
    if (!mayBeEcho || performance.now() - firstTime > echoWindow) again();
  };
  process.on('SIGINT', handle).on('SIGTERM', handle);
}
