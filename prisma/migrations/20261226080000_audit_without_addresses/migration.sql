-- An app may use email addresses as its own users' ids, and the audit log outlives those users.
-- Of an id with an @ in it, the log keeps only the @.
CREATE FUNCTION "withhold_address"() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NEW.app_user_id := '@';
  RETURN NEW;
END $$;

-- Triggers fire in the order of their names, so this one sees the id that "audit_event_names_app_user" filled in.
CREATE TRIGGER "audit_event_withholds_address" BEFORE INSERT ON "audit_events" FOR EACH ROW
  WHEN (NEW.app_user_id LIKE '%@%') EXECUTE FUNCTION "withhold_address"();

UPDATE "audit_events" SET "app_user_id" = '@' WHERE "app_user_id" LIKE '%@%';
