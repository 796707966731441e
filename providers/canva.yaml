# yaml-language-server: $schema=../schemas/providers.schema.json
id: canva
display_name: Canva
category: design
color: "7d2ae8"
setup_notes: >-
  Create an integration in Canva's developer portal, and allow the scopes that apps will ask for. Revoking also
  withdraws the user's consent.
documentation:
  - https://canva.dev/docs/connect/api-reference/authentication/revoke-token
  - https://github.com/canva-sdks/canva-connect-api-starter-kit/blob/HEAD/demos/common/backend/services/auth.ts
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/canva
  - https://github.com/metorial/integrations/tree/HEAD/integrations/canva/src
scopes:
  default: [profile:read]
  descriptions:
    profile:read: Read your profile
    design:meta:read: List your designs
    design:content:read: Read and export designs
    design:content:write: Create designs
    asset:read: Read your uploads
    asset:write: Upload, change and delete assets
oauth2:
  pkce:
    enabled: true
  authorize_request:
    endpoint: https://www.canva.com/api/oauth/authorize
  token_request:
    endpoint: https://api.canva.com/rest/v1/oauth/token
    auth_method: client_secret_basic
  refresh_token_request: {}
  revocation_request:
    endpoint: https://api.canva.com/rest/v1/oauth/revoke
    auth_method: client_secret_basic
    params:
      token: "{{token}}"
api:
  base_url: https://api.canva.com/rest/v1
