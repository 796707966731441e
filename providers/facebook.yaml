# yaml-language-server: $schema=../schemas/providers.schema.json
id: facebook
display_name: Facebook
category: media
logo: facebook
setup_notes: >-
  Create an app with Facebook Login on Meta's developer site. There are no refresh tokens, so Grantline trades the
  token for a long-lived one. A call's path may start with a Graph API version.
documentation:
  - https://unpkg.com/@auth/core@0.41.3/providers/facebook.js
  - https://github.com/amp-labs/connectors/blob/HEAD/providers/meta.go
  - https://github.com/openiddict/openiddict-core/blob/HEAD/src/OpenIddict.Client.WebIntegration/OpenIddictClientWebIntegrationProviders.xml
  - https://unpkg.com/grant@5.4.24/config/oauth.json
scopes:
  default: [email]
  descriptions:
    email: See your email address
oauth2:
  scope_delimiter: ","
  authorize_request:
    endpoint: https://www.facebook.com/dialog/oauth
  token_request:
    endpoint: https://graph.facebook.com/oauth/access_token
  user_info_request:
    endpoint: https://graph.facebook.com/me?fields=id,name,email
  account:
    id: $.id
    name: $.name
  long_lived_token_request: {}
api:
  base_url: https://graph.facebook.com
  paging_links: [next, previous]
