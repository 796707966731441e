# yaml-language-server: $schema=../schemas/providers.schema.json
id: eventbrite
display_name: Eventbrite
category: marketing
color: "d1410c"
setup_notes: >-
  Create an API key in Eventbrite's developer settings. The key is the client ID. There are no scopes.
documentation:
  - https://unpkg.com/@auth/core@0.41.3/providers/eventbrite.js
  - https://github.com/SocialiteProviders/Providers/blob/HEAD/src/Eventbrite/Provider.php
  - https://github.com/pennersr/django-allauth/blob/HEAD/allauth/socialaccount/providers/eventbrite/views.py
oauth2:
  authorize_request:
    endpoint: https://www.eventbrite.com/oauth/authorize
    params:
      response_type: code
      client_id: "{{client_id}}"
      redirect_uri: "{{redirect_uri}}"
  token_request:
    endpoint: https://www.eventbrite.com/oauth/token
  user_info_request:
    endpoint: https://www.eventbriteapi.com/v3/users/me/
  account:
    id: $.id
    name: $.name
api:
  base_url: https://www.eventbriteapi.com/v3
