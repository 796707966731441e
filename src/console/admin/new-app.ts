import { DEFAULT_SETTINGS, EXCHANGE_GRANT, USER_GRANTS } from "../../clients/client-input.ts";
import { type ClientInput, createClient } from "../../clients/clients.ts";
import { insertResource } from "../../clients/resources.ts";
import { CALL_SCOPE } from "../../clients/scopes.ts";
import type { Parameters } from "../../platform/http/parameters.ts";
import { words } from "../../platform/input.ts";
import type { Platform } from "../../platform/platform.ts";
import { APP_KINDS, isAppKind } from "../app-kinds.ts";
import type { Screen } from "../screens.ts";
import { requireRecent } from "../visits.ts";
import { formData, isPrivileged, MAX_FORM_BYTES, requireRedirect, settingsIn } from "./app-form.ts";

/** Each kind's form is a part of the whole one, with the same names for its fields. The whole one has no kind. */
export function newAppScreen(platform: Platform): Screen {
  return {
    path: "/admin/apps/new",
    view: "admin/new-app",
    maxFormBytes: MAX_FORM_BYTES,
    async load({ query }, typed) {
      const chosen = typed ? typed.kind : (query.kind ?? "web");
      const kind = isAppKind(chosen) ? chosen : undefined;
      const app = { ...DEFAULT_SETTINGS, ...APP_KINDS[kind ?? "web"].preset, allowedGroups: [] };
      return { ...(await formData(platform)), kinds: APP_KINDS, kind, app };
    },
    actions: {
      async register(visit, form) {
        const { actor } = visit;
        const input = inputIn(form);
        const isApi = form.kind === "api";
        if (isApi || isPrivileged(input) || input.clientId || input.clientSecret) requireRecent(visit);
        requireRedirect(input);
        const resource = { url: form.resourceUrl ?? "", name: form.name, scopes: words(form.resourceScopes) };
        const { client, secret } = await createClient(platform, input, actor, async (tx, clientId) => {
          if (isApi) await insertResource(tx, { ...resource, clientId }, actor);
        });
        return {
          notice: "The app is registered.",
          reveal: { id: client.id, secret },
          to: `/admin/apps/${encodeURIComponent(client.id)}`,
        };
      },
    },
  };
}

function inputIn(form: Parameters): Partial<ClientInput> {
  const { clientId, clientSecret } = form;
  const input = { ...settingsIn(form), public: Boolean(form.public), clientId, clientSecret };
  if (!isAppKind(form.kind)) return input;
  // A kind's form does not show what merely follows from a choice that it does show.
  const { grants = [], scopes = [] } = input;
  const hasUsers = grants.some((grant) => USER_GRANTS.includes(grant));
  return {
    ...input,
    grants: hasUsers ? grants : grants.filter((grant) => grant !== "refresh_token"),
    scopes: grants.includes(EXCHANGE_GRANT) ? [...scopes, CALL_SCOPE] : scopes,
  };
}
