# yaml-language-server: $schema=../schemas/providers.schema.json
id: spotify
display_name: Spotify
category: media
logo: spotify
setup_url: https://developer.spotify.com/dashboard
documentation:
  - https://developer.spotify.com/personal/documentation/web-api/concepts/authorization-code-flow.md
  - https://github.com/spotify/web-api-examples
  - https://github.com/spotify/spotify-web-api-ts-sdk/blob/HEAD/src/SpotifyApi.ts
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/spotify
scopes:
  default: [user-read-private]
  descriptions:
    user-read-private: See your account details
    user-read-email: See your email address
oauth2:
  authorize_request:
    endpoint: https://accounts.spotify.com/authorize
  token_request:
    endpoint: https://accounts.spotify.com/api/token
    auth_method: client_secret_basic
  refresh_token_request: {}
  user_info_request:
    endpoint: https://api.spotify.com/v1/me
  account:
    id: $.id
    name: [$.display_name, $.email]
api:
  base_url: https://api.spotify.com/v1
  paging_links: [next, previous]
