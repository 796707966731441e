# yaml-language-server: $schema=../schemas/providers.schema.json
id: servicenow
display_name: ServiceNow
category: support
color: "032d42"
setup_notes: >-
  In your instance, open System OAuth, then Application Registry, and create an endpoint for external clients. The
  client works only in that instance.
documentation:
  - https://www.servicenow.com/docs/r/platform-security/authentication/c_OAuthAuthorizationCodeFlow.html
  - https://www.servicenow.com/community/developer-forum/failed-authenticating-using-authentication-code/m-p/1554984
  - https://github.com/amp-labs/connectors/blob/HEAD/providers/serviceNow.go
  - https://github.com/metorial/integrations/tree/HEAD/integrations/servicenow/src
  - https://www.servicenow.com/docs/r/washingtondc/platform-security/authentication/r_OAuthAPIRequestParameters.html
fields:
  - name: subdomain
    label: Subdomain
    placeholder: acme
    help: What comes before .service-now.com in your account's address.
oauth2:
  authorize_request:
    endpoint: https://{{subdomain}}.service-now.com/oauth_auth.do
  token_request:
    endpoint: https://{{subdomain}}.service-now.com/oauth_token.do
  refresh_token_request: {}
api:
  base_url: https://{{subdomain}}.service-now.com
