# yaml-language-server: $schema=../schemas/providers.schema.json
id: zendesk
display_name: Zendesk
category: support
logo: zendesk
setup_notes: >-
  The user's Zendesk account must know the client. `read` is always asked for.
documentation:
  - https://developer.zendesk.com/api-reference/ticketing/oauth/grant_type_tokens/
  - https://developer.zendesk.com/documentation/api-basics/authentication/refresh-token
  - https://github.com/zendesk/zendesk_api_client_php
  - https://github.com/zendesk/zendesk_api_client_rb/blob/HEAD/README.md
  - https://github.com/amp-labs/connectors/blob/HEAD/providers/zendesk.go
fields:
  - name: subdomain
    label: Subdomain
    filled_by: user
    placeholder: acme
    help: What comes before .zendesk.com in your account's address.
scopes:
  default: [read]
  # For looking up the connected user.
  always: [read]
  descriptions:
    read: Read everything that you can reach
    write: Change everything that you can reach
oauth2:
  pkce:
    enabled: true
  authorize_request:
    endpoint: https://{{subdomain}}.zendesk.com/oauth/authorizations/new
  token_request:
    endpoint: https://{{subdomain}}.zendesk.com/oauth/tokens
    auth_method: client_secret_post
    request_content_type: application/json
    params:
      grant_type: authorization_code
      redirect_uri: "{{redirect_uri}}"
      scope: "{{scopes}}"
  refresh_token_request: {}
  user_info_request:
    endpoint: https://{{subdomain}}.zendesk.com/api/v2/users/me.json
    response_map:
      id: $.user.id
      name: $.user.name
      email: $.user.email
  account:
    id: $.user.id
    name: [$.user.email, $.user.name]
  revocation_request:
    endpoint: https://{{subdomain}}.zendesk.com/api/v2/oauth/tokens/current.json
    method: DELETE
    auth_method: bearer_access_token
    params: {}
api:
  base_url: https://{{subdomain}}.zendesk.com
  paging_links: [next_page, previous_page, next, prev]
