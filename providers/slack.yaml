# yaml-language-server: $schema=../schemas/providers.schema.json
# Connects a workspace's bot. For a user's own token, see docs/guides/providers.md.
id: slack
display_name: Slack
category: communication
color: "4a154b"
setup_notes: >-
  Connects the workspace's bot. Revoking deactivates the bot and takes it out of its channels, for everyone.
setup_url: https://api.slack.com/apps
documentation:
  - https://docs.slack.dev/authentication/installing-with-oauth
  - https://docs.slack.dev/authentication/using-token-rotation
  - https://docs.slack.dev/reference/methods/oauth.v2.access
  - https://api.slack.com/methods/auth.revoke
  - https://github.com/amp-labs/connectors/blob/HEAD/providers/slack.go
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/slack
scopes:
  # Slack refuses an installation that asks for nothing.
  default: [users:read]
  descriptions:
    users:read: See the people in the workspace
    channels:read: See the public channels
    channels:history: Read messages in public channels that the app is in
    chat:write: Send messages as the app
oauth2:
  scope_delimiter: ","
  authorize_request:
    endpoint: https://slack.com/oauth/v2/authorize
  token_request:
    endpoint: https://slack.com/api/oauth.v2.access
    response_map:
      access_token: [$.access_token, $.authed_user.access_token]
      refresh_token: [$.refresh_token, $.authed_user.refresh_token]
      expires_in: [$.expires_in, $.authed_user.expires_in]
      scope: [$.scope, $.authed_user.scope]
  # Used only when the app has token rotation on.
  refresh_token_request: {}
  revocation_request:
    endpoint: https://slack.com/api/auth.revoke
    auth_method: bearer_access_token
    params: {}
  account:
    from: token
    id:
      - concat('$.team.id', ':', '$.authed_user.id')
      - concat('$.enterprise.id', ':', '$.authed_user.id')
    name: [$.team.name, $.enterprise.name]
  metadata:
    team_id: { token: $.team.id }
    enterprise_id: { token: $.enterprise.id }
    bot_user_id: { token: $.bot_user_id }
    user_id: { token: $.authed_user.id }
  errors:
    misconfigured: [invalid_grant_type]
    temporary: [fatal_error, request_timeout, team_added_to_org]
api:
  base_url: https://slack.com/api
api_key:
  label: Bot or user token
  help_url: https://api.slack.com/apps
  verify_request:
    endpoint: /auth.test
    method: POST
    account_name: concat('$.user', ' at ', '$.team')
    # Slack answers 200 to a wrong token.
    refused:
      code: $.error
      codes: [invalid_auth, not_authed, token_revoked, token_expired, account_inactive]
