/** The names that stand for every error. */
export const javaRoots: ReadonlySet<string> = new Set(['java.lang.Exception', 'java.lang.Throwable']);

/** `com.acme.Outer$Inner` is also `Outer$Inner` and `Inner`. */
export function shortNamesOf(name: string): string[] {
  const simple = name.slice(name.lastIndexOf('.') + 1);
  return [simple, simple.slice(simple.lastIndexOf('$') + 1)];
}

/** Whether a class is one of the Java platform's own. */
export function isPlatformClass(name: string): boolean {
  return /^(java|javax|jakarta)\./.test(name);
}

/** Whether a name in `<include>` or `<exclude>` is a Java class that matches only if the project has a namesake. */
export function needsNamesake(name: string): boolean {
  if (!name.includes('.') || name.startsWith('code:') || javaRoots.has(name)) return false;
  // Node and its packages have many classes whose names end in Error.
  return isPlatformClass(name) ? !/\.(Assertion)?Error$/.test(name) : !name.endsWith('Error');
}
