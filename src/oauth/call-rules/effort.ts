/** A step is about what it takes to compare one segment of a path with one of a rule. */
export const MAX_STEPS = 1_000_000;

/** Counts work that is about to be done. */
export type Spend = (steps: number) => void;

/** Rules and paths come from callers, and some pairs take very long to compare. This refuses those part of the way. */
export function limitEffort(refusal: () => Error): Spend {
  let left = MAX_STEPS;
  return (steps) => {
    left -= steps;
    if (left < 0) throw refusal();
  };
}
