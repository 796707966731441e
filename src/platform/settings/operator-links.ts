import { isSecureUrl, parseUrl } from "../http/addresses.ts";

const MAX_LENGTH = 2000;

/** The operator's own pages, which ours link to. */
export interface OperatorLinks {
  terms: string | undefined;
  privacy: string | undefined;
  /** A page, or a `mailto:` URL. */
  support: string | undefined;
}

export function pageLinkProblem(value: string): string | undefined {
  if (value.length > MAX_LENGTH) return `must be at most ${MAX_LENGTH} characters`;
  const url = /^https?:\/\/\S+$/i.test(value) ? parseUrl(value) : undefined;
  if (!url || !isSecureUrl(url)) return "must be an https URL such as https://example.com/terms";
  return url.username || url.password
    ? "must have no user name or password, since everyone sees it"
    : undefined;
}

export function supportLinkProblem(value: string): string | undefined {
  const isMail = value.length <= MAX_LENGTH && /^mailto:[^\s@]+@[^\s@]+$/i.test(value);
  if (isMail || !pageLinkProblem(value)) return undefined;
  return "must be an https URL with no login in it, or an address such as mailto:help@example.com";
}
