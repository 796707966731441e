# yaml-language-server: $schema=../schemas/providers.schema.json
id: harvest
display_name: Harvest
category: productivity
color: "fa5d00"
setup_notes: >-
  Create an OAuth2 application in Harvest ID's developer tools. Each call needs a `Harvest-Account-Id` header, with
  an id from `accounts` in the user info.
documentation:
  - https://help.getharvest.com/api-v2/introduction/overview/general/
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/harvest
  - https://github.com/openiddict/openiddict-core/blob/HEAD/src/OpenIddict.Client.WebIntegration/OpenIddictClientWebIntegrationProviders.xml
  - https://github.com/metorial/integrations/tree/HEAD/integrations/harvest/src
oauth2:
  authorize_request:
    endpoint: https://id.getharvest.com/oauth2/authorize
    params:
      response_type: code
      client_id: "{{client_id}}"
      redirect_uri: "{{redirect_uri}}"
  token_request:
    endpoint: https://id.getharvest.com/api/v2/oauth2/token
  refresh_token_request: {}
  user_info_request:
    endpoint: https://id.getharvest.com/api/v2/accounts
  account:
    id: $.user.id
    name: $.user.email
api:
  base_url: https://api.harvestapp.com/v2
