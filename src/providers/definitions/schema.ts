import { z } from "zod";
import { apiKeySchema, apiSchema, httpBasicSchema, mcpSchema } from "./api-schema.ts";
import { CATEGORY_NAMES } from "./categories.ts";
import { oauth2Schema, oauth2Synonyms } from "./oauth2-schema.ts";
import {
  addressRules,
  help,
  label,
  link,
  mapOf,
  prose,
  scalar,
  scope,
  scopeList,
  variableName,
} from "./primitives.ts";

export const MAX_PROVIDERS = 200;

const providerId = z
  .string()
  .regex(
    /^[^\s./\\][^\t\n\r/\\]{0,99}$/,
    "must be up to 100 characters on one line, with no slash and no dot in front",
  )
  .refine(
    (id) => id === id.trim() && !/\p{C}/u.test(id),
    "must hold no control character, and no space at its end",
  )
  .refine((id) => id.toLowerCase() !== "_import", "must not be _import, which names a page of the console");

const field = z.strictObject({
  name: variableName.describe("The variable that holds the value in templates."),
  label: label.optional(),
  type: z.enum(["text", "secret", "select", "boolean"]).optional(),
  filled_by: z.enum(["operator", "user"]).optional().describe("Left out, the operator."),
  required: z.boolean().optional().describe("Left out, true."),
  default: scalar.optional(),
  options: z
    .array(z.union([label, z.strictObject({ value: label, label })]))
    .min(1)
    .max(200)
    .optional(),
  placeholder: label.optional(),
  ...help,
  ...addressRules,
});

/** All that is true of a provider whoever runs the server. It holds no secret, and survives JSON. */
export const definitionSchema = z.strictObject({
  id: providerId,
  provider_id: providerId.optional().describe("The catalog provider that this one starts from."),
  type: z
    .literal("oauth2")
    .optional()
    .describe("Accepted for Arcade's sake; the sections decide what is offered."),
  display_name: label.optional(),
  description: prose.optional(),
  category: z.enum(CATEGORY_NAMES).optional(),
  logo: z
    .string()
    .regex(/^[a-z0-9_]{1,100}$/, "must be the slug of an icon in simple-icons, such as github")
    .optional()
    .describe("The slug of an icon in simple-icons. Only those that the catalog names are shipped."),
  color: z
    .string()
    .regex(/^#?[\da-fA-F]{6}$/, 'must be six hex digits in quotes, such as "4a154b"')
    .optional()
    .describe("Without a logo, the colour of the tile that shows the provider's initial."),
  setup_notes: prose.optional().describe("What the operator should know. Put names between backticks."),
  documentation: z
    .array(link)
    .max(20)
    .optional()
    .describe("The provider's own pages that this was written from."),
  setup_url: link.optional().describe("Where the operator registers a client."),
  fields: z.array(field).max(30).optional(),
  scopes: z
    .strictObject({
      default: scopeList.optional().describe("Asked for when an app names none."),
      always: scopeList.optional().describe("Added to every authorization."),
      optional: scopeList
        .optional()
        .describe("Offered as {{optional_scopes}}, and never reported as missing."),
      ignore_case: z.boolean().optional().describe("The provider may answer with a scope in another case."),
      aliases: mapOf(scope, scope, 200)
        .optional()
        .describe("Two names for one scope. A * on both sides stands for the same text."),
      implied: mapOf(scope, scopeList, 200)
        .optional()
        .describe("The narrower scopes that a scope includes. A * on both sides stands for the same text."),
      descriptions: mapOf(scope, label, 500).optional(),
    })
    .optional(),
  oauth2: oauth2Schema.optional(),
  api_key: apiKeySchema.optional(),
  http_basic: httpBasicSchema.optional(),
  api: apiSchema.optional(),
  mcp: mcpSchema.optional(),
});

const credential = z.union([z.string().max(16_384), z.number()]).optional();

/** One item of `auth.providers`: a definition together with the operator's values for it. */
export const entrySchema = definitionSchema.extend({
  enabled: z.boolean().optional(),
  client_id: credential,
  client_secret: credential,
  values: mapOf(variableName, scalar).optional().describe("Values of the fields that the operator fills in."),
});

export type Definition = z.infer<typeof definitionSchema>;
export type Field = z.infer<typeof field>;

/** The JSON Schema that editors check a providers file or a catalog file against. */
export function providersJsonSchema(): object {
  const removable = (shape: Record<string, z.ZodType>): z.ZodType =>
    z
      .strictObject(
        Object.fromEntries(Object.entries(shape).map(([key, schema]) => [key, schema.nullable()])),
      )
      .optional();
  const entry = entrySchema
    .extend({
      oauth2: removable({ ...oauth2Schema.shape, ...oauth2Synonyms }),
      api_key: removable(apiKeySchema.shape),
      http_basic: removable(httpBasicSchema.shape),
    })
    .meta({ id: "provider" });
  const file = z.looseObject({ auth: z.looseObject({ providers: z.array(entry).max(MAX_PROVIDERS) }) });
  return z.toJSONSchema(z.union([file, entry]).meta({ title: "Grantline providers" }), { target: "draft-7" });
}
