import { createRequire } from "node:module";

const require = createRequire(import.meta.url);

/** Loads a package when it is first asked for, for code that cannot wait for `import()`. */
export function onFirstUse<Package>(name: string): () => Package {
  let loaded: Package | undefined;
  return () => (loaded ??= require(name) as Package);
}
