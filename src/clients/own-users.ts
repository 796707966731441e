import { z } from "zod";

/** Not trimmed or folded: two ids that differ are two users. */
export const appUserId = z
  .string("must be text")
  .regex(/^[^\p{Cc}]{1,255}$/u, "must be 1 to 255 characters, with no control characters")
  .describe("The app's own id for its user.");
