# yaml-language-server: $schema=../schemas/providers.schema.json
id: monday
display_name: monday.com
category: productivity
color: "5a5af5"
setup_notes: >-
  Create an app in the Developer Center, and allow `me:read` and the scopes that apps will ask for. An account's
  admin must install it before members can connect. The API is GraphQL, at the base address.
documentation:
  - https://developer.monday.com/apps/docs/oauth
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/monday
  - https://github.com/SocialiteProviders/Providers/blob/HEAD/src/Monday/Provider.php
  - https://github.com/metorial/integrations/tree/HEAD/integrations/monday/src
scopes:
  default: [me:read]
  always: [me:read]
  descriptions:
    me:read: Read your profile
    account:read: Read general facts about the account
    boards:read: Read boards
    boards:write: Change boards
    docs:read: Read docs
    docs:write: Change docs
    updates:read: Read updates
    updates:write: Post and change updates
oauth2:
  authorize_request:
    endpoint: https://auth.monday.com/oauth2/authorize
  token_request:
    endpoint: https://auth.monday.com/oauth2/token
  refresh_token_request: {}
  user_info_request:
    endpoint: https://api.monday.com/v2
    method: POST
    request_content_type: application/json
    params:
      query: "{ me { id name email } }"
  account:
    id: $.data.me.id
    name: $.data.me.email
api:
  base_url: https://api.monday.com/v2
