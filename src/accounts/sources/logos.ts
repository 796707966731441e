import type { Identity, SignInSource } from "../../generated/client.ts";
import { type Service, serviceLogoPath } from "../../platform/http/service-logos.ts";
import type { Platform } from "../../platform/platform.ts";
import { identitiesOf } from "./identities.ts";
import type { KindSettings } from "./kind.ts";
import { type OidcSettings, presetOf } from "./oidc/settings.ts";
import { settingsOf } from "./source-lookup.ts";

/** The presets that simple-icons has no logo for. Each of the others has one under its own name. */
const TILES: Record<string, Service> = {
  microsoft: { name: "Microsoft", color: "0067b8" },
  slack: { name: "Slack", color: "4a154b" },
};

/** Where the logo of a source with these settings is served, below the issuer. */
export function sourceLogoPath(name: string, settings: KindSettings): string {
  const preset = presetOf(settings as OidcSettings);
  return serviceLogoPath(TILES[preset ?? ""] ?? { name, logo: preset });
}

export function withLogo(platform: Platform, source: SignInSource): SignInSource & { logo: string } {
  return { ...source, logo: sourceLogoPath(source.name, settingsOf(platform, source)) };
}

export async function identitiesWithLogos(platform: Platform, userId: string): Promise<Identity[]> {
  const identities = await identitiesOf(platform.db, userId);
  return identities.map((identity) => ({ ...identity, source: withLogo(platform, identity.source) }));
}
