CREATE TYPE "approval_state" AS ENUM ('pending', 'allowed', 'denied', 'used');

CREATE TABLE "approvals" (
    "id" UUID NOT NULL,
    "client_id" TEXT NOT NULL,
    "user_id" UUID,
    "app_user_id" TEXT,
    "connection_id" UUID NOT NULL,
    "account_version" INTEGER NOT NULL,
    "fingerprint" BYTEA NOT NULL,
    "method" TEXT NOT NULL,
    "path" TEXT NOT NULL,
    "tool" TEXT,
    "state" "approval_state" NOT NULL DEFAULT 'pending',
    "created_at" TIMESTAMPTZ(3) NOT NULL,
    "open_until" TIMESTAMPTZ(3) NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "approvals_pkey" PRIMARY KEY ("id"),
    CONSTRAINT "approvals_one_owner" CHECK (("user_id" IS NULL) <> ("app_user_id" IS NULL))
);

CREATE TABLE "approval_requests" (
    "approval_id" UUID NOT NULL,
    "sealed_request" TEXT NOT NULL,
    "expires_at" TIMESTAMPTZ(3) NOT NULL,

    CONSTRAINT "approval_requests_pkey" PRIMARY KEY ("approval_id")
);

CREATE TABLE "call_records" (
    "at" TIMESTAMPTZ(3) NOT NULL,
    "serial" BIGINT NOT NULL,
    "client_id" TEXT NOT NULL,
    "user_id" UUID,
    "app_user_id" TEXT,
    "provider" TEXT NOT NULL,
    "connection_id" UUID,
    "method" TEXT NOT NULL,
    "path" TEXT NOT NULL,
    "tool" TEXT,
    "status" INTEGER NOT NULL,
    "error" TEXT,

    CONSTRAINT "call_records_pkey" PRIMARY KEY ("at", "serial")
);

CREATE INDEX "approvals_connection_id_client_id_idx" ON "approvals"("connection_id", "client_id");

CREATE INDEX "approvals_user_id_open_until_idx" ON "approvals"("user_id", "open_until");

CREATE INDEX "approvals_client_id_app_user_id_open_until_idx" ON "approvals"("client_id", "app_user_id", "open_until");

CREATE INDEX "approvals_expires_at_idx" ON "approvals"("expires_at");

CREATE INDEX "approval_requests_expires_at_idx" ON "approval_requests"("expires_at");

CREATE INDEX "call_records_user_id_at_idx" ON "call_records"("user_id", "at");

CREATE INDEX "call_records_client_id_at_idx" ON "call_records"("client_id", "at");

ALTER TABLE "approvals" ADD CONSTRAINT "approvals_connection_id_client_id_fkey" FOREIGN KEY ("connection_id", "client_id") REFERENCES "connection_shares"("connection_id", "client_id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "approvals" ADD CONSTRAINT "approvals_user_id_fkey" FOREIGN KEY ("user_id") REFERENCES "users"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "approval_requests" ADD CONSTRAINT "approval_requests_approval_id_fkey" FOREIGN KEY ("approval_id") REFERENCES "approvals"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "call_records" ADD CONSTRAINT "call_records_client_id_fkey" FOREIGN KEY ("client_id") REFERENCES "clients"("id") ON DELETE CASCADE ON UPDATE CASCADE;

ALTER TABLE "call_records" ADD CONSTRAINT "call_records_user_id_fkey" FOREIGN KEY ("user_id") REFERENCES "users"("id") ON DELETE CASCADE ON UPDATE CASCADE;

-- As before, and an event about an approval also says which call it is. Its path and the app's own user are read
-- from the approval, because either may name a person, and the audit log never does.
CREATE OR REPLACE FUNCTION "queue_webhooks"() RETURNS trigger LANGUAGE plpgsql SET jit = off AS $$
BEGIN
  IF NOT EXISTS (SELECT FROM webhooks WHERE disabled_reason IS NULL) THEN RETURN NULL; END IF;
  WITH wanted AS (
    SELECT e.*, w.id AS webhook_id, w.client_id AS app_id,
      CASE WHEN e.details ->> 'connection' ~ '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'
        THEN (e.details ->> 'connection')::uuid END AS connection_id,
      CASE WHEN e.action LIKE 'approval.%' THEN (e.details ->> 'approval')::uuid END AS approval_id
    FROM added e JOIN webhooks w ON w.events && ARRAY[e.action, split_part(e.action, '.', 1) || '.*', '*']
    WHERE w.disabled_reason IS NULL
    -- A webhook that is being deleted is left out, where the foreign key would fail the audited change.
    FOR KEY SHARE OF w
  ), delivery AS (
    INSERT INTO webhook_deliveries (webhook_id, type, at, data)
    SELECT webhook_id, action, at, jsonb_strip_nulls(
      jsonb_build_object(
        'user_id', subject_of(user_id),
        'app_user_id', coalesce(
          (SELECT app_user_id FROM approvals WHERE id = approval_id),
          (SELECT nullif(app_user_id, '') FROM connections WHERE id = connection_id)))
      || CASE WHEN app_id IS NULL THEN jsonb_build_object(
        'event_id', id::text, 'client_id', client_id, 'ip', ip, 'details', details || from_approval,
        'actor', CASE WHEN actor ~ '^user:[0-9a-f-]{36}$' THEN 'user:' || subject_of(substr(actor, 6)::uuid) ELSE actor END)
      -- An app is told neither who acted nor from where, and only the details that are named here.
      ELSE jsonb_build_object('client_id', app_id, 'details', jsonb_build_object(
        'provider', details -> 'provider', 'connection', details -> 'connection', 'kind', details -> 'kind',
        'scopes', details -> 'scopes', 'resource', details -> 'resource', 'approval', details -> 'approval')
        || CASE WHEN approval_id IS NULL THEN '{}' ELSE from_approval || jsonb_build_object(
          'method', details -> 'method', 'tool', details -> 'tool', 'url', details -> 'url') END)
      END)
    FROM wanted e, LATERAL (
      SELECT coalesce((SELECT jsonb_build_object('path', path) FROM approvals WHERE id = approval_id), '{}')
    ) AS more (from_approval)
    WHERE app_id IS NULL OR EXISTS (SELECT FROM clients WHERE id = app_id AND disabled_at IS NULL) AND CASE
      WHEN action IN ('user.disabled', 'user.enabled', 'user.deleted') THEN
        EXISTS (SELECT FROM consents c WHERE (c.user_id, c.client_id) = (e.user_id, e.app_id)) OR EXISTS (
          SELECT FROM connections c JOIN connection_shares s ON s.connection_id = c.id
          WHERE (c.user_id, s.client_id) = (e.user_id, e.app_id))
      WHEN action IN ('connection.renewed', 'connection.needs_reconnect', 'connection.removed') THEN
        client_id = app_id
        OR EXISTS (SELECT FROM connection_shares s WHERE (s.connection_id, s.client_id) = (e.connection_id, e.app_id))
      ELSE client_id = app_id
    END
    ORDER BY id
    RETURNING id, webhook_id, at
  )
  INSERT INTO jobs (id, kind, receiver, payload, due_at)
  SELECT id, 'webhook', webhook_id, to_jsonb(id), least(at, now()) FROM delivery;
  RETURN NULL;
END $$;
