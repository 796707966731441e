# yaml-language-server: $schema=../schemas/providers.schema.json
id: postmark
display_name: Postmark
category: email
color: "ffde00"
setup_notes: >-
  Users copy a token from their server's API Tokens tab. An account token does not work here.
documentation:
  - https://github.com/ActiveCampaign/postmark.js
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/postmark
api:
  base_url: https://api.postmarkapp.com
  headers:
    Accept: application/json
api_key:
  label: Server token
  name: X-Postmark-Server-Token
  help_url: https://postmarkapp.com/support/article/1008-what-are-the-account-and-server-api-tokens
  verify_request:
    endpoint: /server
    account_name: $.Name
