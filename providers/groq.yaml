# yaml-language-server: $schema=../schemas/providers.schema.json
id: groq
display_name: Groq
category: ai
color: "f55036"
setup_notes: >-
  Users create a key in the GroqCloud console. Paths start with `/openai/v1`.
documentation:
  - https://github.com/groq/groq-typescript
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/groqcloud
api:
  base_url: https://api.groq.com
api_key:
  label: API key
  help_url: https://console.groq.com/keys
  verify_request:
    endpoint: /openai/v1/models
