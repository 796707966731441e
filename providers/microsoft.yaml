# yaml-language-server: $schema=../schemas/providers.schema.json
id: microsoft
display_name: Microsoft
category: productivity
color: "0067b8"
setup_notes: >-
  A single-tenant app needs its tenant's id. A token serves one resource.
description: Outlook, OneDrive, Teams and the rest of Microsoft Graph
setup_url: https://go.microsoft.com/fwlink/?linkid=2083908
documentation:
  - https://learn.microsoft.com/en-us/entra/identity-platform/v2-oauth2-auth-code-flow
  - https://learn.microsoft.com/en-us/entra/identity-platform/scopes-oidc
  - https://learn.microsoft.com/en-us/entra/identity-platform/userinfo
  - https://github.com/microsoftgraph/msgraph-sdk-javascript/blob/HEAD/src/Constants.ts
  - https://github.com/amp-labs/connectors/blob/HEAD/providers/microsoft.go
fields:
  - name: tenant
    label: Tenant
    default: common
    help: Who may connect. One of common, organizations and consumers, or a tenant's id.
scopes:
  default: [User.Read]
  always: [openid, profile, offline_access]
  # An answer lists what the access token is good for, which need not include these.
  optional: [openid, profile, email, offline_access, https://graph.microsoft.com/.default]
  ignore_case: true
  # A scope that names no resource is Microsoft Graph's.
  aliases:
    https://graph.microsoft.com/*: "*"
  descriptions:
    openid: Know which Microsoft account is yours
    profile: See your name
    email: See your email address
    offline_access: Stay connected while you are away
    User.Read: See your profile
    Mail.Read: Read your mail
    Mail.ReadWrite: Read and change your mail
    Mail.Send: Send mail as you
    Calendars.Read: Read your calendars
    Calendars.ReadWrite: Read and change your calendars
    Contacts.Read: Read your contacts
    Files.Read: Read your files
    Files.ReadWrite: Read and change your files
oauth2:
  pkce:
    enabled: true
  authorize_request:
    endpoint: https://login.microsoftonline.com/{{tenant}}/oauth2/v2.0/authorize
  token_request:
    endpoint: https://login.microsoftonline.com/{{tenant}}/oauth2/v2.0/token
  refresh_token_request: {}
  # The user info endpoint takes only tokens for Microsoft Graph; the ID token comes with any resource's.
  account:
    from: token
    id: jwt_decode('$.id_token', '$.sub')
    name:
      - jwt_decode('$.id_token', '$.preferred_username')
      - jwt_decode('$.id_token', '$.name')
  errors:
    misconfigured: [invalid_resource, { description: AADSTS700016 }] # no such application
api:
  base_url: https://graph.microsoft.com
  paging_links: ["@odata.nextLink", "@odata.deltaLink"]
