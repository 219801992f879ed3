/** Whether a ref is a plain name, such as `myBatchlet` or `com.acme.MyBatchlet`, and not a module's path. */
export function isNamedRef(ref: string): boolean {
  // ASCII is tried first, since compiling Unicode's classes takes milliseconds of every start.
  const isName = /^[\w$][\w$.-]*$/.test(ref) || /^[\p{L}\p{N}_$][\p{L}\p{M}\p{N}_$.-]*$/u.test(ref);
  return isName && !/\.([mc]?[jt]s|json|node)$/.test(ref);
}

/** The class names that a ref can mean, nearest first: `com.acme.myBatchlet`, `myBatchlet`, `MyBatchlet`; and `Inner` for `Outer$Inner`. */
export function spellingsOf(ref: string): string[] {
  const simple = ref.slice(ref.lastIndexOf('.') + 1);
  const first = simple.charAt(0);
  const rest = simple.slice(1);
  const nested = /.\$([^$]+)$/.exec(simple)?.[1] ?? simple;
  return [...new Set([ref, simple, first.toUpperCase() + rest, first.toLowerCase() + rest, nested])];
}

/** `./lib/x.ts#Name` as its module and its export. */
export function splitModuleRef(ref: string): { specifier: string; exportName: string | undefined } {
  const [, specifier = ref, exportName] = /^(.+)#([^#/\\]+)$/.exec(ref) ?? [];
  return { specifier, exportName };
}

/** Whether job XML holds a ref as a whole value or default. One that it does not may have come from anyone's request. */
export function isWrittenIn(xml: string, ref: string): boolean {
  return [`"${ref}"`, `'${ref}'`, `?:${ref};`].some((form) => xml.includes(form));
}
