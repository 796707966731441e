# yaml-language-server: $schema=../schemas/providers.schema.json
id: linkedin
display_name: LinkedIn
category: media
color: "0a66c2"
setup_notes: >-
  Add the product Sign In with LinkedIn using OpenID Connect. If the app gets no refresh tokens, users
  reconnect at expiry.
setup_url: https://www.linkedin.com/developers/apps/
documentation:
  - https://learn.microsoft.com/en-us/linkedin/shared/authentication/authorization-code-flow
  - https://learn.microsoft.com/en-us/linkedin/consumer/integrations/self-serve/sign-in-with-linkedin-v2
  - https://github.com/linkedin-developers/linkedin-api-js-client
  - https://github.com/linkedin-developers/linkedin-api-python-client/blob/HEAD/linkedin_api/clients/auth/utils/oauth.py
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/linkedin
scopes:
  default: [openid, profile, email]
  # The ID token says who was connected.
  always: [openid, profile]
  descriptions:
    openid: Know which LinkedIn account is yours
    profile: See your name and picture
    email: See your email address
    w_member_social: Post as you
oauth2:
  authorize_request:
    endpoint: https://www.linkedin.com/oauth/v2/authorization
  token_request:
    endpoint: https://www.linkedin.com/oauth/v2/accessToken
  # Used only when LinkedIn gives the app refresh tokens.
  refresh_token_request: {}
  errors:
    refused:
      - { description: "refresh token is invalid, expired or revoked" }
api:
  base_url: https://api.linkedin.com
