# yaml-language-server: $schema=../schemas/providers.schema.json
id: salesforce
display_name: Salesforce
category: sales
color: "0176d3"
setup_notes: >-
  Allow `api`, `openid` and `refresh_token`. Sandboxes log in at `https://test.salesforce.com`.
documentation:
  - https://help.salesforce.com/apex/HTViewHelpDoc?id=xcloud.remoteaccess_oauth_web_server_flow_ca.htm
  - https://help.salesforce.com/HTViewHelpDoc?id=remoteaccess_oauth_scopes.htm
  - https://help.salesforce.com/HTViewHelpDoc?id=remoteaccess_using_userinfo_endpoint.htm
  - https://help.salesforce.com/s/articleView?id=xcloud.remoteaccess_revoke_token.htm&type=5
  - https://github.com/forcedotcom/SalesforceMobileSDK-Android
  - https://developer.salesforce.com/docs/atlas.en-us.234.0.api_rest.meta/api/quickstart_oauth.htm
  - https://github.com/amp-labs/connectors/blob/HEAD/providers/salesforce.go
fields:
  - name: login_url
    label: Login address
    format: url
    default: https://login.salesforce.com
    help: For sandboxes, https://test.salesforce.com.
scopes:
  default: [api]
  always: [openid, refresh_token]
  optional: [offline_access]
  implied:
    full: [api, web, id, openid, profile, email, chatter_api]
  descriptions:
    api: Read and change your data
    full: Do anything that you can do in Salesforce
    openid: Know which Salesforce account is yours
    refresh_token: Stay connected while you are away
oauth2:
  pkce:
    enabled: true
  # The answer gives no expiry, so refresh early.
  default_expires_in: 900
  authorize_request:
    endpoint: "{{login_url}}/services/oauth2/authorize"
  token_request:
    endpoint: "{{login_url}}/services/oauth2/token"
  refresh_token_request: {}
  user_info_request:
    endpoint: "{{login_url}}/services/oauth2/userinfo"
  revocation_request:
    endpoint: "{{login_url}}/services/oauth2/revoke"
    params:
      token: "{{token}}"
  account:
    id: $.sub
    name: [$.preferred_username, $.email]
  metadata:
    instance_url:
      token: $.instance_url
      format: url
      hosts: ["*.salesforce.com", "*.salesforce.mil", "*.cloudforce.com", "*.sfcrmproducts.cn"]
api:
  base_url: "{{instance_url}}"
