# Describes local-provider.js to Grantline:
#
#   npx grantline provider import examples/local-provider.yaml
#
# If the provider listens on another port, add --set url=http://localhost:PORT.
auth:
  providers:
    - id: notes
      display_name: Local Notes
      description: A notes service that runs on your own machine
      category: productivity
      # A real provider would issue these to you, and the secret would not be written here.
      client_id: grantline
      client_secret: local-notes-example
      fields:
        - { name: url, label: Address, format: url, default: "http://localhost:4100" }
      scopes:
        default: ["notes:read", "notes:write"]
        descriptions:
          notes:read: Read your notes
          notes:write: Add and delete notes
      oauth2:
        pkce: { enabled: true }
        authorize_request: { endpoint: "{{url}}/authorize" }
        token_request: { endpoint: "{{url}}/token" }
        refresh_token_request: {}
        user_info_request: { endpoint: "{{url}}/api/me" }
      api:
        base_url: "{{url}}/api"
