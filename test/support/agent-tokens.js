export const EXCHANGE = "urn:ietf:params:oauth:grant-type:token-exchange";
export const ACCESS_TOKEN = "urn:ietf:params:oauth:token-type:access_token";
export const APP_USER = "urn:grantline:params:oauth:token-type:app-user";
export const EXCHANGING_GRANTS = ["authorization_code", "refresh_token", "token_exchange"];

export const rulesAt = (provider, rules) => [{ type: "integration", provider, ...rules }];
export const RULES = rulesAt("github", { allow: ["GET /repos/acme/**"], ask: ["POST /repos/acme/*/issues"] });

/** The fields of a request for an agent token. */
export const exchangeOf = (subject_token, fields) => ({
  grant_type: EXCHANGE,
  subject_token,
  subject_token_type: ACCESS_TOKEN,
  authorization_details: RULES,
  ...fields,
});

export const trade = (app, subject, fields) => app.post("token", exchangeOf(subject, fields));

/** The agent token of an exchange that must work. */
export async function agentToken(app, subject, fields) {
  const { status, body, text } = await trade(app, subject, fields);
  if (status !== 200) throw new Error(`the exchange answered ${status}: ${text}`);
  return body.access_token;
}
