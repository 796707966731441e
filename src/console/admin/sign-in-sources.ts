import { askDirectory } from "../../accounts/sources/directories.ts";
import { documentText } from "../../accounts/sources/document-text.ts";
import {
  type KindField,
  MAX_DOCUMENT_BYTES,
  metadataUrlOf,
  type Offer,
} from "../../accounts/sources/kind.ts";
import { KINDS, kindOf } from "../../accounts/sources/kinds.ts";
import { sourceLogoPath, withLogo } from "../../accounts/sources/logos.ts";
import { depart } from "../../accounts/sources/round-trips.ts";
import { parseMapping, type SourceChanges } from "../../accounts/sources/source-input.ts";
import {
  callbackUrlOf,
  describeSource,
  listSources,
  requireSource,
  settingsOf,
} from "../../accounts/sources/source-lookup.ts";
import { createSource, deleteSource, updateSource } from "../../accounts/sources/sources.ts";
import type { SignInSource } from "../../generated/client.ts";
import { noSuch } from "../../platform/database/row-id.ts";
import { invalidRequest } from "../../platform/errors.ts";
import { browserId, type Upload } from "../../platform/http/forms.ts";
import type { Parameters } from "../../platform/http/parameters.ts";
import { words } from "../../platform/input.ts";
import type { Platform } from "../../platform/platform.ts";
import { issueScimToken, revokeScimToken, scimUrl } from "../../scim/tokens.ts";
import type { Action, Screen } from "../screens.ts";
import { requireRecent } from "../visits.ts";
import { showTestResult } from "./source-test.ts";

export const SOURCES = "/admin/sign-in-sources";

const OFFERS = Object.values(KINDS).flatMap((kind) =>
  kind.offers.map((offer) => ({
    ...offer,
    logo: sourceLogoPath(offer.label, offer.preset),
    inBrowser: Boolean(kind.browser),
    hasMetadata: Boolean(kind.metadata),
  })),
);

export function sourceScreens(platform: Platform): Screen[] {
  const { db } = platform;
  function turn(disabled: boolean): Action {
    return async (visit) => {
      requireRecent(visit);
      await updateSource(platform, visit.param("id"), { disabled }, visit.actor);
      return { notice: `The source is turned ${disabled ? "off" : "on"}.` };
    };
  }
  return [
    {
      path: SOURCES,
      view: "admin/sources",
      load: async () => ({
        sources: (await listSources(db)).map((source) => withLogo(platform, source)),
        offers: OFFERS,
      }),
    },
    {
      path: `${SOURCES}/_new/:offer`,
      view: "admin/new-source",
      maxFormBytes: MAX_DOCUMENT_BYTES,
      recent: true,
      load({ param }) {
        const offer = requireOffer(param("offer"));
        return {
          offer,
          fields: offer.fields,
          callbackUrl: offer.inBrowser && callbackUrlOf(platform, offer.id),
          metadataUrl: offer.hasMetadata && metadataUrlOf(callbackUrlOf(platform, offer.id)),
        };
      },
      actions: {
        async add({ param, actor }, form, file) {
          const { preset, fields } = requireOffer(param("offer"));
          const { id } = await createSource(
            platform,
            { id: form.source_id ?? "", ...readSource(form, file, fields, preset) },
            actor,
          );
          return {
            notice: "The source is added. Test it before you tell your users.",
            to: `${SOURCES}/${id}`,
          };
        },
      },
    },
    {
      path: `${SOURCES}/:id`,
      view: "admin/source",
      maxFormBytes: MAX_DOCUMENT_BYTES,
      async load({ param }) {
        const source = await requireSource(db, param("id"));
        const token = await db.scimToken.findUnique({ where: { sourceId: source.id } });
        return {
          scim: { url: scimUrl(platform), since: token?.createdAt },
          source: await describeSource(platform, source),
          logo: withLogo(platform, source).logo,
          fields: fieldsOf(platform, source),
        };
      },
      actions: {
        async save(visit, form, file) {
          requireRecent(visit);
          const source = await requireSource(db, visit.param("id"));
          await updateSource(
            platform,
            source.id,
            readSource(form, file, fieldsOf(platform, source)),
            visit.actor,
          );
          return { notice: "The source is saved." };
        },
        async test({ ctx, param, signIn }, { login = "", password = "" }) {
          const source = await requireSource(db, param("id"));
          if (kindOf(source).browser)
            return { leaveFor: await depart(platform, ctx, source, { to: "test", signInId: signIn.id }) };
          const attempt = { login, password, browserId: browserId(platform, ctx) };
          const answer = await askDirectory(platform, source, signIn.userId, attempt);
          if ("declined" in answer) throw invalidRequest(`A real sign-in would fail: ${answer.declined}.`);
          await showTestResult(platform, ctx, source, answer);
          return { answered: true };
        },
        async "scim-token"(visit) {
          requireRecent(visit);
          const { token } = await issueScimToken(platform, visit.param("id"), visit.actor);
          return { notice: "The source has a new SCIM token.", reveal: { id: visit.param("id"), token } };
        },
        async "revoke-scim-token"(visit) {
          requireRecent(visit);
          await revokeScimToken(db, visit.param("id"), visit.actor);
          return { notice: "The SCIM token is revoked." };
        },
        disable: turn(true),
        enable: turn(false),
        async delete(visit) {
          requireRecent(visit);
          await deleteSource(platform, visit.param("id"), visit.actor);
          return { notice: "The source is removed.", to: SOURCES };
        },
      },
    },
  ];
}

function requireOffer(id: string): (typeof OFFERS)[number] {
  const offer = OFFERS.find((candidate) => candidate.id === id);
  if (!offer) throw noSuch("kind of source");
  return offer;
}

/** The fields of the form by which such a source is added. */
function fieldsOf(platform: Platform, source: SignInSource): KindField[] {
  const { offers, fields } = kindOf(source);
  const { provider } = settingsOf(platform, source);
  return offers.find(({ preset }) => preset.provider === provider)?.fields ?? fields;
}

function readSource(
  form: Parameters,
  file: Upload | undefined,
  fields: KindField[],
  preset: Offer["preset"] = {},
): SourceChanges {
  const lines = (text = ""): string[] => text.split(/[\r\n]+/).filter((line) => line.trim());
  // A secret is never written into the form, so an empty one keeps what is stored.
  const own = fields
    .filter(({ name, secret }) => !secret || form[name])
    .map(({ name, type }) => [name, form[name] ? type === "checkbox" || form[name] : null]);
  const uploadedTo = fields.find(({ fromFile }) => fromFile);
  if (file && uploadedTo) own.push([uploadedTo.name, documentText(file.bytes, "the chosen file")]);
  return {
    name: form.name,
    settings: { ...Object.fromEntries(own), ...preset },
    domains: words(form.domains?.replaceAll(",", " ")),
    create_users: Boolean(form.create_users),
    forbid_passwords: Boolean(form.forbid_passwords),
    hidden: Boolean(form.hidden),
    groups_claim: form.groups_claim?.trim() || null,
    group_map: lines(form.group_map).map(parseMapping),
    admin_groups: lines(form.admin_groups),
  };
}
