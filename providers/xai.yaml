# yaml-language-server: $schema=../schemas/providers.schema.json
id: xai
display_name: xAI
category: ai
color: "111111"
setup_notes: >-
  Users create a key for the Grok models in the xAI console.
documentation:
  - https://docs.x.ai/developers/rest-api-reference/inference
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/x_ai
api:
  base_url: https://api.x.ai
api_key:
  label: API key
  help_url: https://console.x.ai
  verify_request:
    endpoint: /v1/models
    # A wrong key can get a 400, and this call has no other input to fault.
    refused: { statuses: [400] }
