# yaml-language-server: $schema=../schemas/providers.schema.json
id: calendly
display_name: Calendly
category: productivity
logo: calendly
setup_notes: >-
  Create an OAuth app in a Calendly developer account, and allow `users:read` and the scopes that apps will ask
  for.
documentation:
  - https://developer.calendly.com/how-to-access-calendly-data-on-behalf-of-authenticated-users
  - https://developer.calendly.com/api-docs/calendly-o-auth/o-auth/post-oauth-revoke
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/calendly
  - https://github.com/openiddict/openiddict-core/blob/HEAD/src/OpenIddict.Client.WebIntegration/OpenIddictClientWebIntegrationProviders.xml
  - https://github.com/n8n-io/n8n/blob/HEAD/packages/nodes-base/credentials/CalendlyOAuth2Api.credentials.ts
  - https://github.com/metorial/integrations/tree/HEAD/integrations/calendly/src
scopes:
  default: [users:read]
  always: [users:read]
  descriptions:
    users:read: Know which Calendly account is yours
    event_types:read: Read event types
    scheduled_events:read: Read scheduled events
    scheduled_events:write: Make and change scheduled events
oauth2:
  pkce:
    enabled: true
  refresh_token_idle_limit: never
  authorize_request:
    endpoint: https://auth.calendly.com/oauth/authorize
  token_request:
    endpoint: https://auth.calendly.com/oauth/token
    auth_method: client_secret_basic
  refresh_token_request: {}
  user_info_request:
    endpoint: https://api.calendly.com/users/me
  revocation_request:
    endpoint: https://auth.calendly.com/oauth/revoke
    auth_method: client_secret_post
    params:
      token: "{{token}}"
  account:
    id: $.resource.uri
    name: $.resource.email
api:
  base_url: https://api.calendly.com
  paging_links: [next_page, previous_page]
