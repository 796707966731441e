ALTER TABLE "audit_events" ADD COLUMN "app_user_id" TEXT;

-- An event about a connection of an app's own user keeps that user's id, which is gone once the connection is.
CREATE FUNCTION "name_app_user"() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  NEW.app_user_id := (SELECT app_user_id FROM connections WHERE id = (NEW.details ->> 'connection')::uuid);
  RETURN NEW;
END $$;

CREATE TRIGGER "audit_event_names_app_user" BEFORE INSERT ON "audit_events" FOR EACH ROW
  WHEN (NEW.user_id IS NULL AND NEW.app_user_id IS NULL
    AND NEW.details ->> 'connection' ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$')
  EXECUTE FUNCTION "name_app_user"();

-- Admins list connections newest first: all of them, one provider's, one app's, or those in trouble.
CREATE INDEX "connections_created_at_id_idx" ON "connections"("created_at", "id");
CREATE INDEX "connections_provider_created_at_id_idx" ON "connections"("provider", "created_at", "id");
CREATE INDEX "connections_needs_reconnect_idx" ON "connections"("needs_reconnect");
