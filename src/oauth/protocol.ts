import type { Platform } from "../platform/platform.ts";
import type { FindPrerequisite } from "./authorize/prerequisites.ts";
import type { KeySets } from "./client-auth/key-sets.ts";
import type { Engine } from "./engine/engine.ts";

/** What the protocol's endpoints stand on. */
export interface Protocol extends Platform {
  engine: Engine;
  keySets: KeySets;
  prerequisiteOf: FindPrerequisite;
}
