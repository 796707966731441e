import { createHmac, timingSafeEqual } from "node:crypto";
import type { Client } from "../generated/client.ts";
import { hashSecret } from "../platform/crypto/secrets.ts";
import type { Platform } from "../platform/platform.ts";

type Keyed = Pick<Platform, "browserKey">;
export type StoredSecrets = Pick<Client, "secretHash" | "previousSecretHash" | "previousSecretUntil">;

/**
 * What the database holds of a secret that a person chose, and that may be guessable. The key is stored encrypted,
 * so a dump cannot test guesses, and it stays the same when the encryption key is rotated.
 */
export function hashChosenSecret({ browserKey }: Keyed, secret: string): Buffer<ArrayBuffer> {
  return createHmac("sha256", browserKey).update(`client secret ${secret}`).digest();
}

/** The two forms in which a secret may be stored: as one that we made, and as a chosen one. */
export function hashesOf(platform: Keyed, secret: string): Buffer<ArrayBuffer>[] {
  return [hashSecret(secret), hashChosenSecret(platform, secret)];
}

/** Whether this is its secret, or the one before it while that still works. */
export function isSecretOf(platform: Keyed, stored: StoredSecrets, secret: string): boolean {
  return isStored(stored, hashSecret(secret)) || isStored(stored, hashChosenSecret(platform, secret));
}

/** The hash by which one of its working secrets is stored, and when it stops working if it is the older one. */
export function storedFormOf(
  platform: Keyed,
  stored: StoredSecrets,
  secret: string,
): { hash: Buffer; until: Date | null } {
  const made = hashSecret(secret);
  const hash = isStored(stored, made) ? made : hashChosenSecret(platform, secret);
  return {
    hash,
    until: stored.secretHash && hash.equals(stored.secretHash) ? null : stored.previousSecretUntil,
  };
}

function isStored(
  { secretHash, previousSecretHash, previousSecretUntil }: StoredSecrets,
  hash: Buffer,
): boolean {
  if (secretHash && timingSafeEqual(hash, secretHash)) return true;
  if (!previousSecretHash || !previousSecretUntil) return false;
  return previousSecretUntil > new Date() && timingSafeEqual(hash, previousSecretHash);
}
