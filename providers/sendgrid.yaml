# yaml-language-server: $schema=../schemas/providers.schema.json
id: sendgrid
display_name: SendGrid
category: email
color: "1a73d9"
setup_notes: >-
  Users create a key in their SendGrid settings. The EU region is for EU regional subusers.
documentation:
  - https://github.com/sendgrid/sendgrid-python
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/sendgrid
fields:
  - name: host
    label: Region
    type: select
    filled_by: user
    default: api.sendgrid.com
    options:
      - { value: api.sendgrid.com, label: Global }
      - { value: api.eu.sendgrid.com, label: EU }
api:
  base_url: "https://{{host}}"
api_key:
  label: API key
  help_url: https://www.twilio.com/docs/sendgrid/ui/account-and-settings/api-keys/
  verify_request:
    endpoint: /v3/scopes
