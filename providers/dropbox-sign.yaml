# yaml-language-server: $schema=../schemas/providers.schema.json
id: dropbox-sign
display_name: Dropbox Sign
category: files
color: "0061fe"
setup_notes: >-
  Create an API app with OAuth turned on, and choose its scopes there.
documentation:
  - https://www.npmjs.com/package/@dropbox/sign/v/1.11.0
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/dropbox_sign
  - https://github.com/metorial/integrations/tree/HEAD/integrations/hellosign/src
oauth2:
  authorize_request:
    endpoint: https://app.hellosign.com/oauth/authorize
    params:
      response_type: code
      client_id: "{{client_id}}"
      redirect_uri: "{{redirect_uri}}"
  token_request:
    endpoint: https://app.hellosign.com/oauth/token
    auth_method: client_secret_post
    params:
      grant_type: authorization_code
      state: "{{state}}"
  refresh_token_request:
    endpoint: https://app.hellosign.com/oauth/token?refresh
  user_info_request:
    endpoint: https://api.hellosign.com/v3/account
  account:
    id: $.account.account_id
    name: $.account.email_address
api:
  base_url: https://api.hellosign.com/v3
