# yaml-language-server: $schema=../schemas/providers.schema.json
id: freshbooks
display_name: FreshBooks
category: finance
color: "0075dd"
setup_notes: >-
  Create an app in FreshBooks' developer portal, and choose its scopes there. The ids that calls need are in the
  user info.
documentation:
  - https://www.npmjs.com/package/@freshbooks/api/v/4.1.0
  - https://unpkg.com/@auth/core@0.41.3/providers/freshbooks.js
  - https://github.com/metorial/integrations/tree/HEAD/integrations/freshbooks/src
oauth2:
  authorize_request:
    endpoint: https://auth.freshbooks.com/oauth/authorize
    params:
      response_type: code
      client_id: "{{client_id}}"
      redirect_uri: "{{redirect_uri}}"
  token_request:
    endpoint: https://api.freshbooks.com/auth/oauth/token
    auth_method: client_secret_post
  refresh_token_request:
    params:
      grant_type: refresh_token
      redirect_uri: "{{redirect_uri}}"
  user_info_request:
    endpoint: https://api.freshbooks.com/auth/api/v1/users/me
  account:
    id: $.response.id
    name: $.response.email
api:
  base_url: https://api.freshbooks.com
