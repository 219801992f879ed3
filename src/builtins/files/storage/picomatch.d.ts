// The package has no types of its own, and this is all that is used of it.
declare module 'picomatch' {
  export default function picomatch(
    glob: string,
    options: { nonegate?: boolean; posix?: boolean; windows?: boolean; flags?: string },
  ): (path: string) => boolean;
}
