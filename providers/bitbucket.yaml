# yaml-language-server: $schema=../schemas/providers.schema.json
id: bitbucket
display_name: Bitbucket
category: developer
logo: bitbucket
setup_notes: >-
  Cloud only. Scopes are set on the consumer; let it read the account. Its key is the client id.
documentation:
  - https://developer.atlassian.com/cloud/bitbucket/oauth-2
  - https://github.com/atlassian/atlascode
  - https://github.com/atlassian/atlascode/blob/HEAD/src/atlclients/strategyData.ts
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/bitbucket
  - https://github.com/readthedocs/readthedocs.org/issues/2992
oauth2:
  # The consumer's settings decide the scopes.
  authorize_request:
    endpoint: https://bitbucket.org/site/oauth2/authorize
    params:
      response_type: code
      client_id: "{{client_id}}"
      redirect_uri: "{{redirect_uri}}"
  token_request:
    endpoint: https://bitbucket.org/site/oauth2/access_token
    auth_method: client_secret_basic
  refresh_token_request: {}
  user_info_request:
    endpoint: https://api.bitbucket.org/2.0/user
  account:
    id: $.account_id
    name: $.display_name
  errors:
    refused:
      - { description: Invalid refresh_token }
    misconfigured:
      - { code: unauthorized_client, description: OAuth client credentials }
api:
  base_url: https://api.bitbucket.org/2.0
  paging_links: [next, previous]
