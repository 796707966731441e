# yaml-language-server: $schema=../schemas/providers.schema.json
id: github
display_name: GitHub
category: developer
logo: github
setup_notes: >-
  An OAuth app or a GitHub App will do. A GitHub App ignores scopes, so set its permissions at GitHub.
  For GitHub Enterprise Server, write an entry with `provider_id: github` that changes the endpoints.
setup_url: https://github.com/settings/applications/new
documentation:
  - https://docs.github.com/en/apps/oauth-apps/building-oauth-apps/authorizing-oauth-apps
  - https://docs.github.com/en/apps/oauth-apps/building-oauth-apps/scopes-for-oauth-apps
  - https://docs.github.com/en/rest/apps/oauth-applications#delete-an-app-token
  - https://github.com/octokit/endpoint.js/blob/HEAD/src/defaults.ts
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/github
scopes:
  # Asks for a token that expires, and is not listed as granted.
  optional: [offline_access]
  # GitHub leaves a scope out of its answer when a broader one includes it.
  implied:
    repo: [repo:status, repo_deployment, public_repo, repo:invite, security_events, admin:repo_hook]
    user: [read:user, user:email, user:follow]
    admin:repo_hook: [write:repo_hook]
    write:repo_hook: [read:repo_hook]
    admin:org: [write:org]
    write:org: [read:org]
    admin:public_key: [write:public_key]
    write:public_key: [read:public_key]
    admin:gpg_key: [write:gpg_key]
    write:gpg_key: [read:gpg_key]
    admin:enterprise: [manage_runners:enterprise, manage_billing:enterprise, read:enterprise]
    project: [read:project]
    write:discussion: [read:discussion]
    write:packages: [read:packages]
  descriptions:
    repo: Read and change your public and private repositories
    public_repo: Read and change your public repositories
    user: Read and change your profile
    read:user: Read your profile
    user:email: See your email addresses
    read:org: See your organizations and teams
    gist: Create and change gists
    notifications: Read and manage your notifications
    workflow: Change GitHub Actions workflows
oauth2:
  pkce:
    enabled: true
  authorize_request:
    endpoint: https://github.com/login/oauth/authorize
  token_request:
    endpoint: https://github.com/login/oauth/access_token
  # Used only when the app's tokens expire.
  refresh_token_request: {}
  user_info_request:
    endpoint: https://api.github.com/user
  account:
    id: $.id
    name: $.login
  revocation_request:
    endpoint: https://api.github.com/applications/{{client_id}}/token
    method: DELETE
    auth_method: client_secret_basic
    request_content_type: application/json
    params:
      access_token: "{{access_token}}"
api:
  base_url: https://api.github.com
  origins: [https://uploads.github.com]
api_key:
  label: Personal access token
  help_url: https://github.com/settings/tokens
  verify_request:
    endpoint: /user
    account_name: $.login
