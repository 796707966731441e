/** Gives what `make` gave last time for this key, unless one of the sources has changed since. */
export type Remember<Value> = (key: string, sources: unknown[], make: () => Value) => Value;

/**
 * Saves parsing or decrypting the same value again. The caller still reads the value every time and passes it
 * as the key or as a source, so this never delays a change. Past `maxKeys`, the oldest key is forgotten.
 */
export function remembering<Value>(maxKeys: number): Remember<Value> {
  const known = new Map<string, { sources: unknown[]; value: Value }>();
  return (key, sources, make) => {
    const last = known.get(key);
    if (last && sources.every((source, index) => source === last.sources[index])) return last.value;
    const value = make();
    known.set(key, { sources, value });
    if (known.size > maxKeys) known.delete(known.keys().next().value as string);
    return value;
  };
}
