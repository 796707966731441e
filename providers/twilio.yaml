# yaml-language-server: $schema=../schemas/providers.schema.json
id: twilio
display_name: Twilio
category: communication
color: "e31e36"
setup_notes: >-
  Users copy the account SID and the auth token from the Twilio Console. They also go to the hosts of Verify and
  Messaging.
documentation:
  - https://github.com/twilio/twilio-oai
  - https://github.com/oomol-lab/open-connector/tree/main/src/providers/twilio
  - https://github.com/metorial/integrations/tree/HEAD/integrations/twilio/src
api:
  base_url: https://api.twilio.com
  origins: ["https://verify.twilio.com", "https://messaging.twilio.com"]
http_basic:
  username_label: Account SID
  password_label: Auth token
  help_url: https://www.twilio.com/console
  verify_request:
    endpoint: /2010-04-01/Accounts.json
