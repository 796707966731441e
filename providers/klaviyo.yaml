# yaml-language-server: $schema=../schemas/providers.schema.json
id: klaviyo
display_name: Klaviyo
category: marketing
color: "232426"
setup_notes: >-
  An owner, admin or manager creates the app in Klaviyo. Allow `accounts:read` and the scopes that apps will ask
  for.
setup_url: https://www.klaviyo.com/oauth/client
documentation:
  - https://developers.klaviyo.com/en/docs/set_up_oauth
  - https://www.npmjs.com/package/klaviyo-api/v/23.0.0
  - https://github.com/amp-labs/connectors/blob/HEAD/providers/klaviyo.go
  - https://github.com/metorial/integrations/tree/HEAD/integrations/klaviyo/src
  - https://github.com/activepieces/activepieces/blob/HEAD/packages/pieces/community/klaviyo/src/lib/common/auth.ts
scopes:
  default: [accounts:read]
  descriptions:
    accounts:read: Read facts about the account
    profiles:read: Read profiles
    profiles:write: Create and change profiles
    lists:read: Read lists
    campaigns:read: Read campaigns
oauth2:
  pkce:
    enabled: true
  authorize_request:
    endpoint: https://www.klaviyo.com/oauth/authorize
  token_request:
    endpoint: https://a.klaviyo.com/oauth/token
    auth_method: client_secret_basic
  refresh_token_request: {}
  revocation_request:
    endpoint: https://a.klaviyo.com/oauth/revoke
    auth_method: client_secret_basic
api:
  base_url: https://a.klaviyo.com/api
  headers:
    revision: "2026-07-15"
