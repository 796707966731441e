# yaml-language-server: $schema=../schemas/providers.schema.json
id: bamboohr
display_name: BambooHR
category: people
color: "2e7918"
setup_notes: >-
  Create an application in BambooHR's developer portal, and allow `offline_access` and the scopes that apps will ask
  for.
setup_url: https://developers.bamboohr.com/login
documentation:
  - https://documentation.bamboohr.com/docs/getting-started
  - https://github.com/BambooHR/bhr-api-php
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/bamboohr
fields:
  - name: subdomain
    label: Subdomain
    filled_by: user
    placeholder: acme
    help: What comes before .bamboohr.com in your account's address.
scopes:
  default: [company:info]
  always: [offline_access]
  optional: [offline_access]
  descriptions:
    company:info: Read facts about the company
    employee: Read employees
    field: See which fields exist
    offline_access: Stay connected while you are away
oauth2:
  authorize_request:
    endpoint: https://{{subdomain}}.bamboohr.com/authorize.php
    params:
      response_type: code
      client_id: "{{client_id}}"
      redirect_uri: "{{redirect_uri}}"
      scope: "{{scopes}} {{existing_scopes}}"
      request: authorize
  token_request:
    endpoint: https://{{subdomain}}.bamboohr.com/token.php?request=token
    auth_method: client_secret_post
  refresh_token_request:
    params:
      grant_type: refresh_token
      redirect_uri: "{{redirect_uri}}"
api:
  base_url: https://{{subdomain}}.bamboohr.com/api
