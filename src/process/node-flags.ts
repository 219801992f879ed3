const takesCode = /^(-e|-p|-pe|--eval|--print|--input-type)$/;

/** This process's flags for Node, such as `--import`, that a child can have too. */
export function nodeFlags(): string[] {
  return process.execArgv.filter(
    (flag, at, all) => !takesCode.test(flag.replace(/=.*/s, '')) && !takesCode.test(all[at - 1] ?? ''),
  );
}
