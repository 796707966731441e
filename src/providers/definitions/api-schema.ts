import { z } from "zod";
import { isSecureUrl, parseUrl } from "../../platform/http/addresses.ts";
import { placement, request } from "./oauth2-schema.ts";
import { help, label, selector, template, variableName, wholeNumber } from "./primitives.ts";

export const apiSchema = z
  .strictObject({
    base_url: template.min(1).describe("A URL template. The path of a call follows it."),
    origins: z
      .array(template.min(1))
      .max(20)
      .optional()
      .describe("Other origins that take the same credential, such as a host for uploads."),
    headers: request.shape.headers.describe("Headers that every call needs, such as an API version."),
    paging_links: z
      .array(z.string().regex(/^[\w@.-]{1,100}$/, "must be the name of a JSON field"))
      .min(1)
      .max(10)
      .optional()
      .describe("JSON fields that hold the URL of another page. The proxy points them back at itself."),
  })
  .describe("Where the provider's API is. A credential is added only to calls that go there.");

export const mcpSchema = z
  .strictObject({
    url: z
      .string()
      .max(2000)
      .refine((text) => {
        const url = parseUrl(text);
        return url && isSecureUrl(url) && !url.username && !url.password && !/[#{}\s]/.test(text);
      }, "must be an https URL, or http on loopback, with no password, #fragment or template")
      .describe("The server's Streamable HTTP endpoint."),
    oauth: z.boolean().optional().describe("false for a server that takes only a key."),
    metadata_document: z
      .boolean()
      .optional()
      .describe("false registers a client even where our client ID metadata document would do."),
  })
  .describe("A remote MCP server. How to sign in to it is discovered from its URL.");

const verifyRequest = request
  .pick({ method: true, headers: true, params: true, request_content_type: true })
  .extend({
    endpoint: template.min(1).describe("A path below api.base_url, or a URL at one of the API's origins."),
    account_name: selector.optional().describe("Where the answer names the account."),
    refused: z
      .strictObject({
        statuses: z.array(wholeNumber(400, 499)).max(10).optional(),
        code: selector.optional(),
        codes: z.array(label).min(1).max(50).optional(),
      })
      .optional()
      .describe("What else, besides a 401, means that the credential is wrong."),
  })
  .meta({ id: "verify_request", description: "A harmless call that tests a credential as it is entered." });

const keyPart = placement.extend({
  field: variableName.describe("The name under which the value is entered."),
  label: label.optional(),
  secret: z.boolean().optional().describe("Left out, true."),
  required: z.boolean().optional().describe("Left out, true."),
  name: placement.shape.name.describe("Its header or parameter. Left out, it is used only in api_key.value."),
  ...help,
});

export const apiKeySchema = placement
  .extend({
    label: label.optional(),
    ...help,
    value: template.min(1).optional().describe("What is sent in place of the bare {{api_key}}."),
    more_values: z.array(keyPart).max(10).optional().describe("The other values of a key that has several."),
    verify_request: verifyRequest.optional(),
  })
  .describe("Lets a user enter an API key or a bearer token.");

export const httpBasicSchema = z
  .strictObject({
    username_label: label.optional(),
    password_label: label.optional(),
    ...help,
    verify_request: verifyRequest.optional(),
  })
  .describe("Lets a user enter a user name and password.");

export type Api = z.infer<typeof apiSchema>;
export type VerifyRequest = z.infer<typeof verifyRequest>;
