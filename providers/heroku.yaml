# yaml-language-server: $schema=../schemas/providers.schema.json
id: heroku
display_name: Heroku
category: developer
color: "430098"
setup_notes: >-
  Register a client with `heroku clients:create NAME CALLBACK_URL`.
documentation:
  - https://devcenter.heroku.com/articles/oauth
  - https://github.com/markbates/goth/blob/HEAD/providers/heroku/heroku.go
  - https://github.com/SocialiteProviders/Providers/blob/HEAD/src/Heroku/Provider.php
  - https://github.com/metorial/integrations/tree/HEAD/integrations/heroku/src
scopes:
  default: [identity]
  descriptions:
    identity: Know which Heroku account is yours
    global: Do anything that you can do in Heroku
oauth2:
  authorize_request:
    endpoint: https://id.heroku.com/oauth/authorize
  token_request:
    endpoint: https://id.heroku.com/oauth/token
  refresh_token_request: {}
  user_info_request:
    endpoint: https://api.heroku.com/account
    headers:
      Accept: application/vnd.heroku+json; version=3
api:
  base_url: https://api.heroku.com
  headers:
    Accept: application/vnd.heroku+json; version=3
