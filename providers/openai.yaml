# yaml-language-server: $schema=../schemas/providers.schema.json
id: openai
display_name: OpenAI
category: ai
color: "111111"
setup_notes: >-
  Users create a key on the API keys page of the OpenAI platform.
documentation:
  - https://github.com/openai/openai-node
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/openai
api:
  base_url: https://api.openai.com
api_key:
  label: API key
  help_url: https://platform.openai.com/api-keys
  verify_request:
    endpoint: /v1/models
