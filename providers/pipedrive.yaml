# yaml-language-server: $schema=../schemas/providers.schema.json
id: pipedrive
display_name: Pipedrive
category: sales
color: "017737"
setup_notes: >-
  Create an app in Pipedrive's Developer Hub, and choose its scopes there. Calls go to the company's own address.
documentation:
  - https://pipedrive.readme.io/docs/marketplace-oauth-authorization
  - https://www.npmjs.com/package/pipedrive/v/33.7.0
  - https://github.com/openiddict/openiddict-core/blob/HEAD/src/OpenIddict.Client.WebIntegration/OpenIddictClientWebIntegrationProviders.xml
  - https://github.com/amp-labs/connectors/blob/HEAD/providers/pipedrive.go
  - https://github.com/metorial/integrations/tree/HEAD/integrations/pipedrive/src
oauth2:
  authorize_request:
    endpoint: https://oauth.pipedrive.com/oauth/authorize
    params:
      response_type: code
      client_id: "{{client_id}}"
      redirect_uri: "{{redirect_uri}}"
  token_request:
    endpoint: https://oauth.pipedrive.com/oauth/token
    auth_method: client_secret_basic
  refresh_token_request: {}
  user_info_request:
    endpoint: https://api.pipedrive.com/v1/users/me
  revocation_request:
    endpoint: https://oauth.pipedrive.com/oauth/revoke
    auth_method: client_secret_basic
  account:
    id: $.data.id
    name: $.data.email
  metadata:
    api_domain:
      token: $.api_domain
      format: url
      hosts: ["*.pipedrive.com"]
api:
  base_url: "{{ api_domain | default('https://api.pipedrive.com') }}"
