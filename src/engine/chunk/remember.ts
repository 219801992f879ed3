/**
 * Notes the contents of a storable value, at every depth. The function that it gives puts them back into the very same
 * objects, so that these keep their class, and an artifact that holds one of them sees the rollback too.
 */
export function remember(value: unknown): () => unknown {
  const undos: (() => void)[] = [];
  const visit = (each: unknown): void => {
    if (typeof each === 'object' && each !== null) undos.push(undoOf(each, visit));
  };
  visit(value);
  return () => {
    for (const undo of undos) undo();
    return value;
  };
}

function undoOf(value: object, visit: (child: unknown) => void): () => void {
  if (value instanceof Date) {
    const time = value.getTime();
    return () => value.setTime(time);
  }
  if (value instanceof Uint8Array) {
    const bytes = new Uint8Array(value);
    return () => value.set(bytes);
  }
  if (value instanceof Map || value instanceof Set) {
    const entries = [...(value as Map<unknown, unknown>).entries()];
    for (const entry of entries) (value instanceof Map ? entry : [entry[0]]).forEach(visit);
    return () => {
      value.clear();
      for (const [key, member] of entries) {
        if (value instanceof Map) value.set(key, member);
        else value.add(member);
      }
    };
  }
  const fields = Array.isArray(value) ? [...(value as unknown[])] : { ...value };
  Object.values(fields).forEach(visit);
  // Reflect passes over what is frozen or has only a getter, which cannot have been assigned to either.
  return () => {
    if (Array.isArray(fields)) Reflect.set(value, 'length', fields.length);
    for (const name of Object.keys(value)) if (!Object.hasOwn(fields, name)) Reflect.deleteProperty(value, name);
    for (const [name, field] of Object.entries(fields)) Reflect.set(value, name, field);
  };
}
