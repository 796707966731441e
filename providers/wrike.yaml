# yaml-language-server: $schema=../schemas/providers.schema.json
id: wrike
display_name: Wrike
category: productivity
color: "08cf65"
setup_notes: >-
  Create an app in Wrike's App Console. Calls go to the data centre that holds the user's account.
setup_url: https://www.wrike.com/appconsole.htm
documentation:
  - https://developers.wrike.com/oauth-20-authorization
  - https://github.com/activepieces/activepieces/blob/HEAD/packages/pieces/community/wrike/src/lib/common
  - https://github.com/panoratech/Panora/blob/HEAD/packages/api/src/@core/connections/ticketing/services/wrike/wrike.service.ts
  - https://github.com/metorial/integrations/tree/HEAD/integrations/wrike/src
scopes:
  default: [wsReadOnly]
  descriptions:
    wsReadOnly: Read tasks, folders and projects
    wsReadWrite: Read and change tasks, folders and projects
oauth2:
  scope_delimiter: ","
  authorize_request:
    endpoint: https://login.wrike.com/oauth2/authorize/v4
  token_request:
    endpoint: https://login.wrike.com/oauth2/token
  refresh_token_request: {}
  metadata:
    host:
      token: $.host
      format: hostname
      hosts: ["*.wrike.com"]
api:
  base_url: https://{{ host | default('www.wrike.com') }}/api/v4
