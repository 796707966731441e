-- An operator may already have made a scope of this name for an API of their own. Apps that hold it would now be able
-- to call the connections that users shared with them, so its consent page has to say so.
INSERT INTO scopes (name, description)
VALUES ('CALL_INTEGRATIONS', 'Act with the connected accounts that you share with it, without seeing their credentials')
ON CONFLICT (name) DO UPDATE SET description = excluded.description;
