# yaml-language-server: $schema=../schemas/providers.schema.json
id: monday-mcp
display_name: monday.com MCP
category: productivity
color: "5a5af5"
setup_notes: >-
  Grantline registers itself when the first user signs in. The tools work on the user's boards.
documentation:
  - https://github.com/mondaycom/mcp
  - https://github.com/lunnlew/dsh-oauth-mcp/blob/044e9bca19d89d65f5f44b2bd8886cb7ef006af5/docs/vendors.md
mcp:
  url: https://mcp.monday.com/mcp
