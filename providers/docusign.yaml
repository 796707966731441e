# yaml-language-server: $schema=../schemas/providers.schema.json
id: docusign
display_name: Docusign
category: files
color: "4c00ff"
setup_notes: >-
  Create an integration key and a secret under Apps and Keys. A new key works only with `account-d.docusign.com`
  until Docusign approves it. A call's path names an account, which is under `accounts` in the user info.
documentation:
  - https://developers.docusign.com/platform/auth/reference
  - https://developers.docusign.com/platform/auth/reference/user-info
  - https://www.npmjs.com/package/docusign-esign/v/10.0.0
  - https://github.com/amp-labs/connectors/blob/HEAD/providers/docusign.go
  - https://github.com/simstudioai/sim/blob/HEAD/apps/sim/lib/oauth/oauth.ts
  - https://github.com/metorial/integrations/tree/HEAD/integrations/docusign/src
fields:
  - name: host
    label: Environment
    type: select
    options: [account.docusign.com, account-d.docusign.com]
    default: account.docusign.com
    help: For developer accounts, account-d.docusign.com.
  - name: server
    label: Server
    filled_by: user
    placeholder: na3
    help: What comes before .docusign.net in your account's base URI, under Apps and Keys. For a developer account, demo.
scopes:
  default: [signature]
  always: [extended]
  optional: [extended]
  descriptions:
    signature: Create, send and read envelopes
    extended: Stay connected while you are away
oauth2:
  authorize_request:
    endpoint: https://{{host}}/oauth/auth
  token_request:
    endpoint: https://{{host}}/oauth/token
    auth_method: client_secret_basic
  refresh_token_request: {}
  user_info_request:
    endpoint: https://{{host}}/oauth/userinfo
  account:
    id: $.sub
    name: $.email
api:
  base_url: https://{{server}}.docusign.net/restapi
