# yaml-language-server: $schema=../schemas/providers.schema.json
id: cohere
display_name: Cohere
category: ai
color: "39594d"
setup_notes: >-
  Users create a key in the Cohere dashboard.
documentation:
  - https://github.com/cohere-ai/cohere-python
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/cohere
api:
  base_url: https://api.cohere.com
api_key:
  label: API key
  help_url: https://dashboard.cohere.com/api-keys
  verify_request:
    endpoint: /v1/models
    params: { page_size: "1" }
